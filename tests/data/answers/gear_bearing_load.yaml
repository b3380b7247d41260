gravity: [0, 0, 0]
bodies: {a: {mass: 1, inertia: [1, 1, 1]}, b: {mass: 1, inertia: [1, 1, 1]}}
joints:
  pinion: {type: revolute, parent: world, child: a}
  wheel: {type: revolute, parent: world, child: b, at: [0.2, 0, 0]}
constraints: {g: {type: coupling, terms: {pinion: 1, wheel: 3}}}
forces: {T: {type: effort, joint: wheel, effort: -300}}
drives: {d: {joint: pinion, motion: 10 * t}}
duration: 1
outputs: [wheel.reaction_force]
