# A double pendulum of two thin uniform rods in the xy-plane. Metres, radians, seconds, kilograms.
# Lengths, masses and gravity define this arm. Rates, efforts, radii and the base are estimates.
gravity: [0.0, -9.81, 0.0]
joints:
  - {name: joint1, child: link1, xyz: [0, 0, 0], axis: [0, 0, 1], home: !degrees 135,
     velocity: 10.0, acceleration: 10.0, effort: 100.0}
  - {name: joint2, child: link2, xyz: &rod1 [0, -1.0, 0], axis: [0, 0, 1], home: !degrees -90,
     velocity: 10.0, acceleration: 10.0, effort: 100.0}
tool: {xyz: &rod2 [0, -1.0, 0]}

colours: {body: [0.82, 0.84, 0.87], motor: [0.16, 0.42, 0.72], dark: [0.22, 0.24, 0.28], tool: [0.95, 0.55, 0.1]}
links:
  base_link:  # behind the plane, so that the rods swing past it
    mass: 2.0
    parts:
      - {from: [0, 0, -0.14], to: [0, 0, -0.06], radius: 0.07, colour: dark}
      - {from: [0, 0, -0.16], to: [0, 0, -0.14], radius: 0.14, colour: dark}
      - {from: [0, 0, -0.06], to: [0, 0, -0.04], radius: 0.03, colour: body, collides: false}
  link1:
    mass: 1.0
    thin: true
    parts:
      - {from: [0, 0, 0], to: *rod1, radius: 0.025, colour: body}
      - {from: [0, 0, -0.04], to: [0, 0, 0.04], radius: 0.06, colour: motor}
  link2:
    mass: 1.0
    thin: true
    parts:
      - {from: [0, 0, 0], to: *rod2, radius: 0.025, colour: body}
      - {from: [0, 0, -0.04], to: [0, 0, 0.04], radius: 0.05, colour: motor}
      - {at: *rod2, from: [0, 0, -0.03], to: [0, 0, 0.03], radius: 0.035, colour: tool}
