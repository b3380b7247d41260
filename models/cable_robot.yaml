# A platform on eight cables, for six degrees of freedom. The cables cross, so that they can also turn it: those from
# the top of the frame go to the bottom of the platform, and the others to its top.
parameters: {mass: 10, least: 10, most: 400}   # kg, and the bounds of each tension in N
bodies:
  frame:
    visuals:
      - {type: rod, from: [2, 1.5, 0], to: [2, 1.5, 3], radius: 0.02}
      - {type: rod, from: [-2, 1.5, 0], to: [-2, 1.5, 3], radius: 0.02}
      - {type: rod, from: [-2, -1.5, 0], to: [-2, -1.5, 3], radius: 0.02}
      - {type: rod, from: [2, -1.5, 0], to: [2, -1.5, 3], radius: 0.02}
  platform: {mass: mass, shape: {type: box, size: [0.3, 0.6, 0.3]}}
joints:
  ground: {type: fixed, parent: world, child: frame}
  pose: {type: free, parent: world, child: platform}
points:
  tool: {body: platform, at: [0, 0, -0.15]}
actuators:
  top1: {type: cable, between: [{body: frame, at: [2, 1.5, 3]}, {body: platform, at: [0.15, 0.3, -0.15]}], bounds: [least, most]}
  top2: {type: cable, between: [{body: frame, at: [-2, 1.5, 3]}, {body: platform, at: [-0.15, 0.3, -0.15]}], bounds: [least, most]}
  top3: {type: cable, between: [{body: frame, at: [-2, -1.5, 3]}, {body: platform, at: [-0.15, -0.3, -0.15]}], bounds: [least, most]}
  top4: {type: cable, between: [{body: frame, at: [2, -1.5, 3]}, {body: platform, at: [0.15, -0.3, -0.15]}], bounds: [least, most]}
  low1: {type: cable, between: [{body: frame, at: [2, 1.5, 0]}, {body: platform, at: [0.15, 0.3, 0.15]}], bounds: [least, most]}
  low2: {type: cable, between: [{body: frame, at: [-2, 1.5, 0]}, {body: platform, at: [-0.15, 0.3, 0.15]}], bounds: [least, most]}
  low3: {type: cable, between: [{body: frame, at: [-2, -1.5, 0]}, {body: platform, at: [-0.15, -0.3, 0.15]}], bounds: [least, most]}
  low4: {type: cable, between: [{body: frame, at: [2, -1.5, 0]}, {body: platform, at: [0.15, -0.3, 0.15]}], bounds: [least, most]}
initial:
  pose: {guess: [0, 0, 1.5, 1, 0, 0, 0]}
