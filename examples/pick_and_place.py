"""Carry a part from one place to another. First run: scripts/start gluon_6l3"""

from armik_ros import ArmClient

PICK, PLACE = (0.30, -0.10), (0.31, 0.05)  # m
TABLE, CLEAR = 0.03, 0.09  # the tool's height at the part, and while it carries it
DOWN = (1.0, 0.0, 0.0, 0.0)  # the quaternion that turns the tool's z downward


def report(arm: ArmClient, what: str) -> None:
    """Here a real program would close or open its gripper."""
    tool = arm.solve_fk().pose.position
    print(f"{what} at {tool.x:.3f}, {tool.y:.3f}, {tool.z:.3f}")


with ArmClient() as arm:
    arm.move_to_pose((*PICK, CLEAR, *DOWN), branch="elbow_up")
    arm.move_to_pose((*PICK, TABLE, *DOWN), straight=True, tool_speed=0.1)
    report(arm, "picked")
    lift_carry_lower = [(*PICK, CLEAR, *DOWN), (*PLACE, CLEAR, *DOWN), (*PLACE, TABLE, *DOWN)]
    arm.follow_path(lift_carry_lower, blend_radius=0.02, tool_speed=0.2)
    report(arm, "placed")
    arm.move_to_pose((*PLACE, CLEAR, *DOWN), straight=True)
