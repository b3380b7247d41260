gravity: [0, 0, 0]
bodies: {valve: {mass: 0.05}}
joints: {x: {type: prismatic, parent: world, child: valve, limits: [-0.005, 0.005], damping: 50}}
forces: {f: {type: effort, joint: x, effort: 500}}
duration: 1
