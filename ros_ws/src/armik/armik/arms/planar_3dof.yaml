# Three links in the xy-plane. Metres, radians, seconds, kilograms.
# Lengths and position limits define this arm. Rates, efforts, masses and shapes are estimates.
gravity: [0.0, 0.0, -9.81]
joints:
  - {name: joint1, child: link1, xyz: [0, 0, 0], axis: [0, 0, 1], home: !degrees 45,
     lower: !degrees -180, upper: !degrees 180, velocity: 3.0, acceleration: 8.0, effort: 1.0}
  - {name: joint2, child: link2, xyz: &link1 [0.105, 0, 0], axis: [0, 0, 1], home: !degrees -90,
     lower: !degrees -180, upper: !degrees 180, velocity: 3.0, acceleration: 8.0, effort: 1.0}
  - {name: joint3, child: link3, xyz: &link2 [0.078, 0, 0], axis: [0, 0, 1], home: !degrees 45,
     lower: !degrees -180, upper: !degrees 180, velocity: 3.0, acceleration: 8.0, effort: 1.0}
tool: {xyz: &link3 [0.055, 0, 0]}

colours: {body: [0.82, 0.84, 0.87], motor: [0.16, 0.42, 0.72], dark: [0.22, 0.24, 0.28], tool: [0.95, 0.55, 0.1]}
links:
  base_link:  # below the plane, so that the links can pass over it
    mass: 0.3
    parts:
      - {from: [0, 0, -0.03], to: [0, 0, -0.013], radius: 0.016, colour: dark}
      - {from: [0, 0, -0.035], to: [0, 0, -0.03], radius: 0.03, colour: dark}
      - {from: [0, 0, -0.013], to: [0, 0, -0.008], radius: 0.008, colour: body, collides: false}
  link1:
    mass: 0.07
    parts:
      - {from: [0, 0, 0], to: *link1, radius: 0.0055, colour: body}
      - {from: [0, 0, -0.008], to: [0, 0, 0.008], radius: 0.011, colour: motor}
  link2:
    mass: 0.05
    parts:
      - {from: [0, 0, 0], to: *link2, radius: 0.005, colour: body}
      - {from: [0, 0, -0.008], to: [0, 0, 0.008], radius: 0.01, colour: motor}
  link3:
    mass: 0.03
    parts:
      - {from: [0, 0, 0], to: *link3, radius: 0.004, colour: body}
      - {from: [0, 0, -0.007], to: [0, 0, 0.007], radius: 0.008, colour: motor}
      - {at: *link3, from: [0, 0, -0.006], to: [0, 0, 0.006], radius: 0.005, colour: tool}
