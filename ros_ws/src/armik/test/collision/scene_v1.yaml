# A frozen sample: every later version of armik must read this file as it stands.
version: 1
frame: base_link
floor: -0.1
margin: 0.005
self_collision: true
ignore:
  - [link1, post]
obstacles:
  - {name: shelf, type: box, size: [0.2, 0.1, 0.05], position: [0.5, 0.0, 0.0], rpy: [0, 0, !degrees 90]}
  - type: sphere
    radius: 5e-2
    position: [0.11, 0.28, 0]
  - {name: post, type: cylinder, radius: 0.03, length: 0.4, position: [0, -0.2, 0]}
