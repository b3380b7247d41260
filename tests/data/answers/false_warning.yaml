gravity: [0, 0, 0]
bodies: {c: {mass: 1, inertia: [1, 1, 1]}}
joints: {j: {type: revolute, parent: world, child: c}}
forces: {k: {type: contact, point: {body: c, at: [1, 0, 0]}, plane: {at: [0, 0.5, 0], normal: [0, 1, 0]}, stiffness: 1e5}}
drives: {d: {joint: j, motion: 1 + t}}
duration: 0.1
