# A base yaw joint carrying three links in a vertical plane. Metres, radians, seconds, kilograms.
# The shoulder is at the origin. At zero the arm lies along +x, and a positive angle lifts a link.
# Lengths and position limits define this arm. Rates, efforts, masses and shapes are estimates.
gravity: [0.0, 0.0, -9.81]
joints:
  - {name: joint1, child: link1, xyz: [0, 0, 0], axis: [0, 0, 1], home: 0,
     lower: !degrees -90, upper: !degrees 90, velocity: 3.0, acceleration: 8.0, effort: 1.0}
  - {name: joint2, child: link2, xyz: [0, 0, 0], axis: [0, -1, 0], home: !degrees 75,
     lower: 0, upper: !degrees 180, velocity: 3.0, acceleration: 8.0, effort: 1.0}
  - {name: joint3, child: link3, xyz: &upper_arm [0.105, 0, 0], axis: [0, -1, 0], home: !degrees -60,
     lower: !degrees -90, upper: !degrees 90, velocity: 3.0, acceleration: 8.0, effort: 1.0}
  - {name: joint4, child: link4, xyz: &forearm [0.078, 0, 0], axis: [0, -1, 0], home: !degrees -45,
     lower: !degrees -90, upper: !degrees 90, velocity: 3.0, acceleration: 8.0, effort: 1.0}
tool: {xyz: &hand [0.055, 0, 0]}

colours: {body: [0.82, 0.84, 0.87], motor: [0.16, 0.42, 0.72], dark: [0.22, 0.24, 0.28], tool: [0.95, 0.55, 0.1]}
links:
  base_link:
    mass: 0.3
    parts:
      - {from: [0, 0, -0.05], to: [0, 0, -0.026], radius: 0.026, colour: dark}
      - {from: [0, 0, -0.055], to: [0, 0, -0.05], radius: 0.04, colour: dark}
  link1:
    mass: 0.07
    parts:
      - {from: [0, 0, -0.02], to: [0, 0, 0], radius: 0.012, colour: body}
      - {from: [0, 0, -0.026], to: [0, 0, -0.02], radius: 0.022, colour: motor}
  link2:
    mass: 0.07
    parts:
      - {from: [0, 0, 0], to: *upper_arm, radius: 0.008, colour: body}
      - {from: [0, -0.016, 0], to: [0, 0.016, 0], radius: 0.014, colour: motor}
  link3:
    mass: 0.05
    parts:
      - {from: [0, 0, 0], to: *forearm, radius: 0.007, colour: body}
      - {from: [0, -0.013, 0], to: [0, 0.013, 0], radius: 0.012, colour: motor}
  link4:
    mass: 0.03
    parts:
      - {from: [0, 0, 0], to: [0.034, 0, 0], radius: 0.006, colour: body}
      - {from: [0, -0.011, 0], to: [0, 0.011, 0], radius: 0.01, colour: motor}
      - {at: *hand, from: [-0.021, -0.012, 0], to: [-0.021, 0.012, 0], radius: 0.004, colour: dark}
      - {at: *hand, from: [-0.021, -0.009, 0], to: [0, -0.007, 0], radius: 0.0025, colour: tool}
      - {at: *hand, from: [-0.021, 0.009, 0], to: [0, 0.007, 0], radius: 0.0025, colour: tool}
