format: 1
description: A four-bar with default stops and friction, also on the joint that closes the loop
bodies:
  crank: {mass: 1, shape: {type: rod, to: [0, 0, -0.3], radius: 0.01}}
  coupler: {mass: 2, shape: {type: rod, to: [0.5, 0, 0], radius: 0.01}}
  rocker: {mass: 1.5, shape: {type: rod, to: [-0.1, 0, -0.3], radius: 0.01}}
joints:
  left: {type: revolute, parent: world, child: crank, axis: [0, 1, 0], limits: [null, 0.02], stop_damping: 20, friction: 3}
  knee: {type: revolute, parent: crank, child: coupler, at: [0, 0, -0.3], axis: [0, 1, 0]}
  right: {type: revolute, parent: world, child: rocker, at: [0.6, 0, 0], axis: [0, 1, 0]}
  closing:
    {type: revolute, parent: coupler, child: rocker, at: [0.5, 0, 0], child_at: [-0.1, 0, -0.3], axis: [0, 1, 0],
     limits: [-0.004, 0.004], friction: 2}
forces:
  push: {type: effort, joint: left, effort: 24 * sin(14 * t)^3}
duration: 0.4
sample: 0.0125
integrator: {method: abm, rtol: 1e-12, atol: 1e-14}
