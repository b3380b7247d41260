gravity: [0,0,0]
bodies: {b: {mass: 1}}
joints: {x: {type: prismatic, parent: world, child: b, axis: [1,0,0]}}
forces: {s: {type: spring, between: [{body: world}, {body: b}], stiffness: 4, damping: 0.4, length: 0}}
