format: 1
description: A lever that falls on a default stop against default friction
parameters: {load: 1}
bodies:
  lever: {mass: load, com: [0.2, 0, 0], inertia: [0.004, 0.01, 0.01]}
joints:
  hinge: {type: revolute, parent: world, child: lever, axis: [0, 1, 0], limits: [-0.5, 0.05], stop_damping: 6, friction: 0.4}
duration: 0.3
sample: 0.015
integrator: {method: abm, rtol: 1e-12, atol: 1e-14}
