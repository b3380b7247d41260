# A planar slider-crank with equal rods, so that the slider passes through the crank's pivot.
gravity: [0, -9.81, 0]
bodies:
  crank: {mass: 1, shape: {type: rod, to: [1, 0, 0]}}
  rod: {mass: 1, shape: {type: rod, to: [1, 0, 0]}}
  slider: {visuals: {type: box, size: [0.2, 0.1, 0.1]}}   # massless
joints:
  pivot: {type: revolute, parent: world, child: crank}
  elbow: {type: revolute, parent: crank, child: rod, at: [1, 0, 0]}
  wrist: {type: revolute, parent: rod, child: slider, at: [1, 0, 0]}
  slide: {type: prismatic, parent: world, child: slider, axis: [1, 0, 0]}
points:
  middle: {body: rod, at: [0.5, 0, 0]}
