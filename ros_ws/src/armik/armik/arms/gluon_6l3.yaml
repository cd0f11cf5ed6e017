# The Gluon-6L3's nominal DH table, as tutorials use it. It is not the size of the physical arm:
# that is gluon_6l3_vendor. Metres, radians, seconds, kilograms.
# Each origin is the standard DH row of the joint before it: xyz is [a, 0, d], rpy is [alpha, 0, 0].
# The table gives the position limits too. Rates, efforts, masses and shapes are estimates.
gravity: [0.0, 0.0, -9.81]
joints:
  - {name: joint1, child: link1, xyz: [0, 0, 0], axis: [0, 0, 1], home: 0,
     lower: !degrees -180, upper: !degrees 180, velocity: 3.14, acceleration: 6.0, effort: 10.0}
  - {name: joint2, child: link2, xyz: &shoulder [0, 0, 0.1], rpy: [!degrees 90, 0, 0],
     axis: [0, 0, 1], home: !degrees 55,
     lower: !degrees -90, upper: !degrees 90, velocity: 3.14, acceleration: 6.0, effort: 10.0}
  - {name: joint3, child: link3, xyz: &upper_arm [0.2, 0, 0], axis: [0, 0, 1], home: !degrees -45,
     lower: !degrees -60, upper: !degrees 120, velocity: 3.14, acceleration: 6.0, effort: 10.0}
  - {name: joint4, child: link4, xyz: &forearm [0.15, 0, 0], axis: [0, 0, 1], home: !degrees -10,
     lower: !degrees -180, upper: !degrees 180, velocity: 3.14, acceleration: 6.0, effort: 3.0}
  - {name: joint5, child: link5, xyz: &wrist1 [0, 0, 0.05], rpy: [!degrees 90, 0, 0],
     axis: [0, 0, 1], home: !degrees -90,
     lower: !degrees -120, upper: !degrees 120, velocity: 3.14, acceleration: 6.0, effort: 3.0}
  - {name: joint6, child: link6, xyz: &wrist2 [0, 0, 0.03], rpy: [!degrees -90, 0, 0],
     axis: [0, 0, 1], home: 0,
     lower: !degrees -180, upper: !degrees 180, velocity: 3.14, acceleration: 6.0, effort: 3.0}
tool: {xyz: [0, 0, 0]}

colours: {body: [0.82, 0.84, 0.87], motor: [0.16, 0.42, 0.72], dark: [0.22, 0.24, 0.28], tool: [0.95, 0.55, 0.1]}
links:
  base_link:
    mass: 0.5
    parts:
      - {from: [0, 0, 0.008], to: [0, 0, 0.045], radius: 0.03, colour: dark}
      - {from: [0, 0, 0], to: [0, 0, 0.008], radius: 0.045, colour: dark}
  link1:
    mass: 0.2
    parts:
      - {from: [0, 0, 0.06], to: *shoulder, radius: 0.02, colour: body}
      - {from: [0, 0, 0.045], to: [0, 0, 0.06], radius: 0.027, colour: motor}
  link2:
    mass: 0.3
    parts:
      - {from: [0, 0, 0], to: *upper_arm, radius: 0.015, colour: body}
      - {from: [0, 0, -0.028], to: [0, 0, 0.028], radius: 0.026, colour: motor}
  link3:
    mass: 0.25
    parts:
      - {from: [0, 0, 0], to: *forearm, radius: 0.012, colour: body}
      - {from: [0, 0, -0.023], to: [0, 0, 0.023], radius: 0.022, colour: motor}
  link4:
    mass: 0.12
    parts:
      - {from: [0, 0, 0], to: *wrist1, radius: 0.01, colour: body}
      - {from: [0, 0, -0.017], to: [0, 0, 0.017], radius: 0.017, colour: motor}
  link5:
    mass: 0.1
    parts:
      - {from: [0, 0, -0.014], to: [0, 0, 0.012], radius: 0.013, colour: motor}
      - {from: [0, 0, 0], to: *wrist2, radius: 0.007, colour: body}
  link6:  # the table puts the tool on the axis of joint 5, so the flange ends there
    mass: 0.05
    parts:
      - {from: [0, 0, -0.014], to: [0, 0, 0], radius: 0.01, colour: motor}
      - {from: [0, 0, 0], to: [0, 0, 0.009], radius: 0.012, colour: tool}
