bodies: {b: {mass: 1, com: [1,0,0]}}
joints: {j: {type: revolute, parent: world, child: b, axis: [0,1,0], friction: 20}}
duration: 60