"""Reach past a post. First run: scripts/start planar_2dof --scene examples/post.yaml"""

from armik_ros import ArmClient, ArmClientError

TARGET = (0.4, 0.2)

with ArmClient() as arm:
    every = arm.solve_ik(TARGET, ignore_collisions=True).solutions
    free = arm.solve_ik(TARGET).solutions
    print("solutions:", *(solution.label for solution in every))
    print("clear of the post:", *(solution.label for solution in free))

    try:
        arm.move_to_pose(TARGET, branch="elbow_up")
    except ArmClientError as error:
        print("refused:", error)

    print("went there with the", arm.move_to_pose(TARGET).label)
