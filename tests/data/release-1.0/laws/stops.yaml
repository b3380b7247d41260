format: 1
description: Default stops on revolute and prismatic joints, with damping, on one side, and on a reversed joint
bodies:
  upper: {mass: 2, com: [0.2, 0, 0], inertia: [0.01, 0.03, 0.03]}
  lower: {mass: 1, com: [0.15, 0, 0], inertia: [0.004, 0.01, 0.01]}
  ram: {mass: 3, inertia: [0.02, 0.02, 0.02]}
  flap: {mass: 0.5, com: [0.1, 0, 0], inertia: [0.001, 0.002, 0.002]}
joints:
  shoulder: {type: revolute, parent: world, child: upper, axis: [0, 1, 0], limits: [-0.1, 0.1], stop_damping: 25}
  elbow: {type: revolute, parent: upper, child: lower, at: [0.4, 0, 0], axis: [0, 1, 0], limits: [null, 0.6], stop_damping: 2}
  slide: {type: prismatic, parent: world, child: ram, at: [0, 1, 0], limits: [-0.01, 0.01]}
  hinge: {type: revolute, parent: flap, child: world, child_at: [0, 2, 0], axis: [0, 1, 0], limits: [-0.05, null]}
initial:
  elbow: {q: 0.5}  # The default stiffness comes from the inertia at zero, not at the start.
  slide: {v: 0.8}
duration: 0.4
sample: 0.0125
integrator: {method: abm, rtol: 1e-12, atol: 1e-14}
