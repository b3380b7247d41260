parameters: {length: 1.0}
bodies:
  upper: {mass: 1, shape: {type: rod, to: [0, 0, -length], radius: 0.02}}   # com and inertia from the shape
  lower: {mass: 1, shape: {type: rod, to: [0, 0, -length], radius: 0.02}}
joints:
  shoulder: {type: revolute, parent: world, child: upper, axis: [0, 1, 0]}
  elbow: {type: revolute, parent: upper, child: lower, at: [0, 0, -length], axis: [0, 1, 0]}
points:
  tip: {body: lower, at: [0, 0, -length]}
