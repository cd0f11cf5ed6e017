"""The chain, and the readers that make one from URDF, xacro, DH tables and screw axes."""
