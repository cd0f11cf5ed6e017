# The Gluon-6L3 as its maker describes it. Metres, radians, seconds, kilograms.
# Origins, axes, position and velocity limits and masses are from gluon/urdf/gluon.urdf in
# mintasca/ros_gluon, less CAD noise under 0.05 mm. The tool is where that file's last mesh ends.
# Accelerations, efforts, shapes and the inertias that follow from the shapes are estimates.
gravity: [0.0, 0.0, -9.81]
joints:
  - {name: axis_joint_1, child: link1, xyz: [0, 0, 0.105], axis: [0, 0, -1], home: 0,
     lower: -2.79, upper: 2.79, velocity: 3.14, acceleration: 6.0, effort: 10.0}
  - {name: axis_joint_2, child: link2, xyz: &shoulder [0.080113, 0, 0], axis: [-1, 0, 0],
     home: !degrees 15,
     lower: -1.54, upper: 1.54, velocity: 3.14, acceleration: 6.0, effort: 10.0}
  - {name: axis_joint_3, child: link3, xyz: &upper_arm [0, 0, 0.17447], axis: [1, 0, 0],
     home: !degrees -75,
     lower: -2.79, upper: 2.79, velocity: 3.14, acceleration: 6.0, effort: 10.0}
  - {name: axis_joint_4, child: link4, xyz: &forearm [-0.084516, 0, 0.17442], axis: [-1, 0, 0],
     home: 0,
     lower: -2.79, upper: 2.79, velocity: 3.14, acceleration: 6.0, effort: 3.0}
  - {name: axis_joint_5, child: link5, xyz: &wrist1 [0.080113, 0, 0], axis: [0, 0, -1],
     home: !degrees -90,
     lower: -2.79, upper: 2.79, velocity: 3.14, acceleration: 6.0, effort: 3.0}
  - {name: axis_joint_6, child: link6, xyz: &wrist2 [0, 0, 0.080089], axis: [-1, 0, 0], home: 0,
     lower: -2.79, upper: 2.79, velocity: 3.14, acceleration: 6.0, effort: 3.0}
tool: {xyz: &flange [0.0443, 0, 0], rpy: [0, !degrees 90, 0]}

colours: {body: [0.82, 0.84, 0.87], motor: [0.16, 0.42, 0.72], dark: [0.22, 0.24, 0.28], tool: [0.95, 0.55, 0.1]}
links:
  base_link:
    mass: 0.524
    parts:
      - {from: [0, 0, 0.01], to: [0, 0, 0.068], radius: 0.032, colour: dark}
      - {from: [0, 0, 0], to: [0, 0, 0.01], radius: 0.05, colour: dark}
  link1:
    mass: 0.166
    parts:
      - {from: [0, 0, -0.037], to: [0, 0, 0.03], radius: 0.028, colour: motor}
      - {from: [0, 0, 0], to: [0.05, 0, 0], radius: 0.022, colour: body}
  link2:
    mass: 0.316
    parts:
      - {from: [0, 0, 0], to: *upper_arm, radius: 0.018, colour: body}
      - {from: [-0.03, 0, 0], to: [0.028, 0, 0], radius: 0.028, colour: motor}
      - {at: *upper_arm, from: [-0.04, 0, 0], to: [0.028, 0, 0], radius: 0.028, colour: motor}
  link3:
    mass: 0.323
    parts:
      - {at: *forearm, from: [0, 0, -0.17442], to: [0, 0, 0], radius: 0.016, colour: body}
      - {from: [-0.108, 0, 0], to: [-0.04, 0, 0], radius: 0.024, colour: body}
      - {at: *forearm, from: [-0.026, 0, 0], to: [0.034, 0, 0], radius: 0.025, colour: motor}
  link4:
    mass: 0.175
    parts:
      - {at: *wrist1, from: [0, 0, -0.026], to: [0, 0, 0.034], radius: 0.025, colour: motor}
      - {from: [0.034, 0, 0], to: *wrist1, radius: 0.019, colour: body}
  link5:
    mass: 0.175
    parts:
      - {at: *wrist2, from: [-0.026, 0, 0], to: [0.03, 0, 0], radius: 0.025, colour: motor}
      - {from: [0, 0, 0.034], to: *wrist2, radius: 0.019, colour: body}
  link6:
    mass: 0.122
    parts:
      - {from: [0.03, 0, 0], to: *flange, radius: 0.021, colour: tool}
