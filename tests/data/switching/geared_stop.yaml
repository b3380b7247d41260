gravity: [0,0,0]
bodies: {rotor: {mass: 0.1, inertia: [1e-5,1e-5,1e-5]}, arm: {mass: 2, com: [0.5,0,0], inertia: [.1,.1,.1]}}
joints:
  motor: {type: revolute, parent: world, child: rotor, limits: [-5,5]}
  out: {type: revolute, parent: world, child: arm}
constraints: {g: {type: coupling, terms: {motor: 1, out: -5}}}
initial: {out: {v: 2}}
sample: 0.001
duration: 2