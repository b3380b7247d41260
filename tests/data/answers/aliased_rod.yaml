parameters: {L: 0.372}
bodies: {rod: {mass: 1, shape: {type: rod, to: [0, 0, -L], radius: 0.02}}}
joints: {pivot: {type: revolute, parent: world, child: rod, axis: [0, 1, 0]}}
points: {tip: {body: rod, at: [0, 0, -L]}}
initial: {pivot: {q: 0.1}}
duration: 120
