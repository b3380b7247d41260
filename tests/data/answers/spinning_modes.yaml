gravity: [0, 0, 0]
bodies: {gimbal: {}, disc: {mass: 2, inertia: [0.012, 0.012, 0.02]}}
joints:
  tilt: {type: universal, parent: world, child: gimbal, stiffness: 500}
  spin: {type: revolute, parent: gimbal, child: disc}
drives: {m: {joint: spin, motion: 300 * t}}
