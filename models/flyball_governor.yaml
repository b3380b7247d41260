# The stiff flyball governor: problem A05 of González, Dopico, Lugrís and Cuadrado (2006).
bodies:
  shaft: {mass: 0.3, shape: {type: rod, to: [0, 0, 1], radius: sqrt(1e-5 / 0.3)}}
  slider: {mass: 3, shape: {type: box, size: [0.1, 0.1, 0.1]}}
  right_arm: &arm {mass: 0.3, shape: {type: rod, to: [1, 0, 0], radius: sqrt(1e-5 / 0.3)}}
  left_arm: *arm
  right_ball: &ball {mass: 5, visuals: {type: sphere, radius: 0.06}}
  left_ball: *ball
joints:
  spin: {type: revolute, parent: world, child: shaft, axis: [0, 0, 1]}
  lift: {type: prismatic, parent: shaft, child: slider, axis: [0, 0, 1]}
  right_hinge: {type: revolute, parent: shaft, child: right_arm, at: [0.05, 0, 1], axis: [0, 1, 0]}
  left_hinge: {type: revolute, parent: shaft, child: left_arm, at: [-0.05, 0, 1], rpy: [0, 0, 180 deg], axis: [0, 1, 0]}
  right_tip: {type: fixed, parent: right_arm, child: right_ball, at: [1, 0, 0]}
  left_tip: {type: fixed, parent: left_arm, child: left_ball, at: [1, 0, 0]}
points:
  ball: {body: right_ball}
forces:
  right_spring: &spring
    type: spring
    between: [{body: slider, at: [0.05, 0, 0]}, {body: right_arm, at: [0.5, 0, 0]}]
    stiffness: 8e5
    damping: 4e4
    length: 0.5
  left_spring:
    <<: *spring
    between: [{body: slider, at: [-0.05, 0, 0]}, {body: left_arm, at: [0.5, 0, 0]}]
