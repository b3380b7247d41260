gravity: [9.81 * sin(0.3), 0, -9.81 * cos(0.3)]
bodies: {b: {mass: 1}}
joints: {x: {type: prismatic, parent: world, child: b, axis: [1, 0, 0], friction: 0.5 * 9.81 * cos(0.3)}}
duration: 1000
