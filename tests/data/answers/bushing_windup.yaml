gravity: [0, 0, 0]
bodies: {r: {mass: 1, inertia: [1, 1, 1]}}
joints: {j: {type: revolute, parent: world, child: r}}
forces:
  b: {type: bushing, parent: world, child: r, angular_stiffness: [0, 0, 10]}
  T: {type: effort, joint: j, effort: 40}
duration: 5
