# As MoveIt's Setup Assistant writes it, and then edited.
version: 1
default_velocity_scaling_factor: 0.1
default_acceleration_scaling_factor: 0.2

joint_limits:
  joint1:
    has_velocity_limits: true
    max_velocity: 1.5
    has_acceleration_limits: true
    max_acceleration: 4
    has_jerk_limits: true
    max_jerk: 1e2
    has_position_limits: true
    min_position: -1.0
    max_position: 9.0
  joint2:
    has_velocity_limits: false
    max_velocity: 77.0
    has_acceleration_limits: true
    max_acceleration: 6.0
    has_deceleration_limits: true
    max_deceleration: -5.0
  finger:
    has_velocity_limits: true
    max_velocity: 0.1
    has_acceleration_limits: false
    max_acceleration: 0
