gravity: [0,0,0]
bodies: {a: {mass: 1}, b: {mass: 1}, c: {mass: 1}}
joints: {x: {type: prismatic, parent: world, child: a}, y: {type: prismatic, parent: world, child: b}, z: {type: prismatic, parent: world, child: c}}
events:
  ab: {when: y.q - x.q - 1, direction: falling, set: {x.v: y.v, y.v: x.v}}
  bc: {when: z.q - y.q - 1, direction: falling, set: {z.v: y.v, y.v: z.v}}
initial: {x: {q: -1, v: 1}, y: {q: 1}, z: {q: 2}}
duration: 4