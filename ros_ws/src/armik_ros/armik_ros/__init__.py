"""armik on ROS 2: the nodes and their Python client."""
