gravity: [0, 0, 0]
bodies: {r: {mass: 1, inertia: [1, 1, 1]}}
joints: {j: {type: revolute, parent: world, child: r}}
forces:
  k: {type: contact, point: {body: r, at: [1, 0, 0]}, plane: {at: [-0.999, 0, 0], normal: [1, 0, 0]}, stiffness: 1e9}
initial: {j: {v: 3}}
duration: 10
