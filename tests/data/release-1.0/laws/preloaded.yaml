format: 1
description: A start beyond default stops
bodies:
  ram: {mass: 3, inertia: [0.02, 0.02, 0.02]}
  lever: {mass: 1, com: [0.2, 0, 0], inertia: [0.004, 0.01, 0.01]}
joints:
  slide: {type: prismatic, parent: world, child: ram, limits: [0, 0.1]}
  hinge: {type: revolute, parent: ram, child: lever, axis: [0, 1, 0], limits: [-0.5, 0.2], stop_damping: 0.5}
initial:
  slide: {q: -0.0015, preloaded: true}
  hinge: {q: 0.205, preloaded: true}
duration: 0.4
sample: 0.0125
integrator: {method: abm, rtol: 1e-12, atol: 1e-14}
