bodies: {hub: {mass: 1, inertia: [1,1,1]}, b: {mass: 1, com: [0,0,-1]}}
joints: {spin: {type: revolute, parent: world, child: hub}, arm: {type: revolute, parent: hub, child: b, axis: [0,1,0]}}
drives: {d: {joint: spin, motion: 5*t}}
initial: {arm: {q: 1}}
