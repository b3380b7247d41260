format: 1
description: Default friction in joints, a spherical joint and a joint_spring; each creeps, and then slides
bodies:
  wheel: {mass: 2, inertia: [0.1, 0.1, 0.15]}
  sled: {mass: 3, inertia: [0.02, 0.02, 0.02]}
  ball: {mass: 2, inertia: [0.1, 0.15, 0.2]}
  drum: {mass: 1, inertia: [0.1, 0.1, 0.12]}
joints:
  axle: {type: revolute, parent: world, child: wheel, friction: 0.4}
  rail: {type: prismatic, parent: world, child: sled, at: [1, 0, 0], axis: [1, 0, 0], friction: 5, damping: 1}
  socket: {type: spherical, parent: world, child: ball, at: [2, 0, 0], friction: [0.2, 0.3, 0.4]}
  spindle: {type: revolute, parent: world, child: drum, at: [3, 0, 0]}
forces:
  brake: {type: joint_spring, joint: spindle, stiffness: 2, friction: 0.3}
  turn: {type: effort, joint: axle, effort: 2 * t}
  pull: {type: effort, joint: rail, effort: -20 * t}
  twist: {type: torque, body: ball, torque: [t, -1.2 * t, 1.4 * t]}
  wind: {type: effort, joint: spindle, effort: 1.5 * t}
duration: 0.4
sample: 0.0125
integrator: {method: abm, rtol: 1e-12, atol: 1e-14}
