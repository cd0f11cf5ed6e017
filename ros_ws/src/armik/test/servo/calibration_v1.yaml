# A frozen sample: every later version of armik must read this file as it stands.
version: 1
servos:
  joint2: {centre: 1400, direction: -1, scale: 400, range: [700, 2300], center_angle: !degrees 90}
  joint1:
    center: 1500
    direction: 1
    scale: 5e2
    range: [1000, 2000]
