gravity: [0, 0, 0]
bodies:
  box: {mass: 6, shape: {type: box, size: [0.3, 0.2, 0.1]}}
joints:
  flight: {type: free, parent: world, child: box}
points:
  face: {body: box, at: [0, 0.1, 0]}
