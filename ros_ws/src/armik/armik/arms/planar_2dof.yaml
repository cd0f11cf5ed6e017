# Two links in the xy-plane. Metres, radians, seconds, kilograms.
# Lengths and position limits define this arm. Rates, efforts, masses and shapes are estimates.
gravity: [0.0, 0.0, -9.81]
joints:
  - {name: joint1, child: link1, xyz: [0, 0, 0], axis: [0, 0, 1], home: !degrees 45,
     lower: -3.14, upper: 3.14, velocity: 2.0, acceleration: 5.0, effort: 10.0}
  - {name: joint2, child: link2, xyz: &link1 [0.3, 0, 0], axis: [0, 0, 1], home: !degrees -90,
     lower: -3.14, upper: 3.14, velocity: 2.0, acceleration: 5.0, effort: 10.0}
tool: {xyz: &link2 [0.3, 0, 0]}

colours: {body: [0.82, 0.84, 0.87], motor: [0.16, 0.42, 0.72], dark: [0.22, 0.24, 0.28], tool: [0.95, 0.55, 0.1]}
links:
  base_link:  # below the plane, so that the forearm can pass over it
    mass: 1.0
    parts:
      - {from: [0, 0, -0.07], to: [0, 0, -0.03], radius: 0.04, colour: dark}
      - {from: [0, 0, -0.08], to: [0, 0, -0.07], radius: 0.07, colour: dark}
      - {from: [0, 0, -0.03], to: [0, 0, -0.02], radius: 0.02, colour: body, collides: false}
  link1:
    mass: 0.4
    parts:
      - {from: [0, 0, 0], to: *link1, radius: 0.016, colour: body}
      - {from: [0, 0, -0.022], to: [0, 0, 0.022], radius: 0.032, colour: motor}
  link2:
    mass: 0.3
    parts:
      - {from: [0, 0, 0], to: *link2, radius: 0.013, colour: body}
      - {from: [0, 0, -0.02], to: [0, 0, 0.02], radius: 0.026, colour: motor}
      - {at: *link2, from: [0, 0, -0.016], to: [0, 0, 0.016], radius: 0.015, colour: tool}
