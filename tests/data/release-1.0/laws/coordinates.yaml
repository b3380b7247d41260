format: 1
description: Joints with several coordinates, each of which gets its own default stiffness
bodies:
  rod: {mass: 1, com: [0, 0, -0.2], inertia: [0.01, 0.05, 0.045]}
  puck: {mass: 2, com: [0.05, 0, 0], inertia: [0.01, 0.01, 0.015]}
  sleeve: {mass: 1.5, com: [0.1, 0, 0], inertia: [0.004, 0.006, 0.008]}
  box: {mass: 0.7, inertia: [0.002, 0.003, 0.004]}
joints:
  cross: {type: universal, parent: world, child: rod, limits: [[-0.05, 0.05], [-0.04, 0.04]]}
  table: {type: planar, parent: world, child: puck, at: [1, 0, 0], limits: [[-0.02, 0.02], null, [-0.1, 0.1]]}
  shaft: {type: cylindrical, parent: world, child: sleeve, at: [2, 0, 0], limits: [[-0.1, 0.1], [-0.02, null]], stop_damping: 0.5}
  flight: {type: free, parent: world, child: box, at: [3, 0, 0], limits: [[null, 0.02], null, [-0.03, null]]}
initial:
  cross: {v: [1, -0.7]}
  table: {v: [0.3, 0.1, 2]}
  shaft: {v: [2, 0]}
  flight: {v: [0.2, 0.1, 0, 0.5, 0, 1]}
duration: 0.4
sample: 0.0125
integrator: {method: abm, rtol: 1e-12, atol: 1e-14}
