"""Forward, inverse and velocity kinematics."""
