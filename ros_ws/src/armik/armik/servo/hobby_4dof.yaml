# Servos for hobby_4dof: pulse = center + direction * scale * (joint - center_angle), in microseconds.
# These are the nominal figures of a common servo that turns 180 degrees from 500 to 2500.
# They are estimates: copy this file and measure your own.
version: 1
servos:
  joint1: {center: 1500, direction: 1, scale: 636.6, range: [500, 2500]}
  joint2: {center: 1500, direction: 1, scale: 636.6, range: [500, 2500], center_angle: !degrees 90}
  joint3: {center: 1500, direction: 1, scale: 636.6, range: [500, 2500]}
  joint4: {center: 1500, direction: 1, scale: 636.6, range: [500, 2500]}
