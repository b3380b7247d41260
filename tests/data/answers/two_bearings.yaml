bodies: {shaft: {mass: 100, inertia: [1, 9, 9]}}
joints:
  left: {type: revolute, parent: world, child: shaft, axis: [1, 0, 0], at: [-0.5, 0, 0], child_at: [-0.5, 0, 0]}
  right: {type: revolute, parent: world, child: shaft, axis: [1, 0, 0], at: [0.5, 0, 0], child_at: [0.5, 0, 0]}
