bodies: {b: {mass: 1, com: [0, 0, -1]}}
joints: {j: {type: revolute, parent: world, child: b, axis: [0, 1, 0]}}
forces:
  k: {type: contact, point: {body: b, at: [0, 0, -1]}, radius: 0.05, plane: {at: [0, 0, -1.049]}, stiffness: 1e9}
initial: {j: {q: 1}}
duration: 10
