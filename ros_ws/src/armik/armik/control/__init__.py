"""Running a move on a trajectory controller, without ROS. Used by the nodes; nothing is public."""

__all__: list[str] = []
