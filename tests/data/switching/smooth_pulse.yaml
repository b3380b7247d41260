gravity: [0, 0, 0]
bodies: {m: {mass: 1}}
joints: {x: {type: prismatic, parent: world, child: m}}
forces: {f: {type: effort, joint: x, effort: 1000 * exp(-((t - 1) / 0.001)^2)}}
duration: 10
sample: 0.001
outputs: [f.effort]
