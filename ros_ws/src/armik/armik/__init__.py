"""Every inverse-kinematics solution for a robot arm, and safe motion to it."""
