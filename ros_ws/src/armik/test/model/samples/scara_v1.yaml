version: 1
name: scara
convention: modified
length_unit: mm
angle_unit: deg
joints:
  - {name: shoulder, a: 0, alpha: 0, d: 387.5, lower: -130, upper: 130, velocity: 360}
  - {name: elbow, a: 325, alpha: 0, d: 0, theta: 10, lower: -145, upper: 145}
  - {name: quill, type: prismatic, a: 275, alpha: 180, d: 0, lower: 0, upper: 210, velocity: 1100}
  - {name: wrist, a: 0, alpha: 0, d: 50}
