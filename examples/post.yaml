# A post where planar_2dof's elbow would be, if it reached 0.4, 0.2 with the elbow up.
obstacles:
  - {name: post, type: cylinder, radius: 0.03, length: 0.3, position: [0.11, 0.28, 0.0]}
