"""Inverse kinematics: a file per arm family, and the steps that all of them share."""
