# The rectangular Bricard linkage: problem A04 of González, Dopico, Lugrís and Cuadrado (2006).
# Each rod's frame starts at its first joint, with the world's axes.
gravity: [0, -9.81, 0]
bodies:
  rod1: {mass: 1, shape: {type: rod, to: [1, 0, 0]}}
  rod2: {mass: 1, shape: {type: rod, to: [0, -1, 0]}}
  rod3: {mass: 1, shape: {type: rod, to: [0, 0, 1]}}
  rod4: {mass: 1, shape: {type: rod, to: [-1, 0, 0]}}
  rod5: {mass: 1, shape: {type: rod, to: [0, 1, 0]}}
joints:
  hinge0: {type: revolute, parent: world, child: rod1, axis: [0, 1, 0]}
  hinge1: {type: revolute, parent: rod1, child: rod2, at: [1, 0, 0], axis: [0, 0, 1]}
  hinge2: {type: revolute, parent: rod2, child: rod3, at: [0, -1, 0], axis: [1, 0, 0]}
  hinge3: {type: revolute, parent: rod3, child: rod4, at: [0, 0, 1], axis: [0, 1, 0]}
  hinge4: {type: revolute, parent: rod4, child: rod5, at: [-1, 0, 0], axis: [0, 0, 1]}
  hinge5: {type: revolute, parent: rod5, child: world, at: [0, 1, 0], child_at: [0, 0, 1], axis: [1, 0, 0]}
points:
  P2: {body: rod3}
