bodies:
  a: {mass: 0.01, shape: {type: box, size: [.02,.02,.02]}}
  load: {mass: 10, shape: {type: sphere, radius: 0.05}}
joints:
  tilt: {type: revolute, parent: world, child: a, axis: [0,1,0], limits: [-0.2, 0.2], damping: 1}
  ext: {type: prismatic, parent: a, child: load, axis: [1,0,0], limits: [0, 1]}
drives: {d: {joint: ext, motion: 1}}
duration: 3
