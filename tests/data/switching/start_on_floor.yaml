bodies: {b: {mass: 1}}
joints: {z: {type: prismatic, parent: world, child: b}}
events: {hit: {when: z.q, direction: falling, set: {z.v: -z.v}}}
initial: {z: {q: 0, v: -1}}
duration: 1