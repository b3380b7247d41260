# Andrews' squeezer, with the parameters of the problem "andrews" in the Test Set for IVP Solvers (Bari).
# It is planar, so each body states its moment about z, and half of it about x and y, as for a flat plate.
gravity: [0, 0, 0]
bodies:
  crank:
    {mass: 0.04325, com: [0.00092, 0, 0], inertia: [1.097e-6, 1.097e-6, 2.194e-6]}
  rod:
    {mass: 0.00365, com: [-0.0115, 0, 0], inertia: [2.205e-7, 2.205e-7, 4.410e-7]}
  rocker:
    {mass: 0.02373, com: [0.01043, -0.01874, 0], inertia: [2.6275e-6, 2.6275e-6, 5.255e-6]}
  upper_link:
    {mass: 0.00706, com: [0, -0.00579, 0], inertia: [2.8335e-7, 2.8335e-7, 5.667e-7]}
  upper_jaw:
    {mass: 0.07050, com: [0.02308, 0.00916, 0], inertia: [5.845e-6, 5.845e-6, 1.169e-5]}
  lower_link:
    {mass: 0.00706, com: [0.00579, 0, 0], inertia: [2.8335e-7, 2.8335e-7, 5.667e-7]}
  lower_jaw:
    {mass: 0.05498, com: [-0.00449, -0.01228, 0], inertia: [9.56e-6, 9.56e-6, 1.912e-5]}
joints:
  beta: {type: revolute, parent: world, child: crank}
  Theta: {type: revolute, parent: crank, child: rod, at: [0.007, 0, 0]}
  gamma: {type: revolute, parent: world, child: rocker, at: [-0.03635, 0.03273, 0]}
  Phi: {type: revolute, parent: upper_jaw, child: upper_link, at: [0.04, 0, 0]}
  delta: {type: revolute, parent: world, child: upper_jaw, at: [-0.06934, -0.00227, 0]}
  Omega: {type: revolute, parent: lower_jaw, child: lower_link, at: [0, -0.04, 0]}
  epsilon: {type: revolute, parent: world, child: lower_jaw, at: [-0.06934, -0.00227, 0]}
  rocker_pin: {type: revolute, parent: rod, child: rocker, at: [-0.028, 0, 0], child_at: [0, -0.035, 0]}
  upper_pin: {type: revolute, parent: rod, child: upper_link, at: [-0.028, 0, 0], child_at: [0, -0.02, 0]}
  lower_pin: {type: revolute, parent: rod, child: lower_link, at: [-0.028, 0, 0], child_at: [0.02, 0, 0]}
points:
  E: {body: rod, at: [-0.028, 0, 0]}
forces:
  motor: {type: effort, joint: beta, effort: 0.033}
  spring:
    type: spring
    between: [{body: world, at: [0.014, 0.072, 0]}, {body: rocker, at: [0.02, -0.018, 0]}]
    stiffness: 4530
    length: 0.07785
