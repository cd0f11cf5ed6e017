"""Visit two points, then draw a circle. First run: scripts/start planar_2dof"""

from armik_ros import ArmClient

with ArmClient() as arm:
    for solution in arm.solve_ik((0.4, 0.2)).solutions:
        print(solution.label, [round(angle, 4) for angle in solution.positions])

    arm.move_to_pose((0.4, 0.2), branch="elbow_down")
    arm.move_to_pose((0.2, 0.35), straight=True)
    result = arm.draw_circle(center=(0.35, 0.0), radius=0.08, tool_speed=0.3)
    print(f"drew the circle in {result.duration:.1f} s, with the {result.label}")
