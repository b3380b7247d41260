format: 1
description: Every kind of item that a model can hold
parameters: {reach: 0.4}
gravity: [0, 0, -9.81]
bodies:
  base: {mass: 2, com: [0, 0, 0.1], inertia: [0.02, 0.03, 0.04], visuals: {type: box, size: [0.2, 0.2, 0.2]}}
  arm: {density: 900, shape: {type: rod, from: [0, 0, 0], to: [reach, 0, 0], radius: 0.02}}
  strut: {mass: 0.3, shape: {type: cylinder, radius: 0.02, length: 0.2, at: [0, 0, 0.1], rpy: [0, 5 deg, 0]}}
  piston: {mass: 0.2, inertia: [[0.002, 0.0001, 0], [0.0001, 0.002, 0], [0, 0, 0.001]]}
  nut: &small {mass: 0.1, shape: {type: sphere, radius: 0.05}}
  puck: *small
  ball: *small
  tag: *small
  slider: *small
joints:
  turn: {type: revolute, parent: world, child: base}
  lift: {type: revolute, parent: base, child: arm, at: [0, 0, 0.5], axis: [0, 1, 0], stiffness: 9, rest: 0.1, damping: 0.2}
  gimbal: {type: universal, parent: base, child: strut, at: [0.3, 0, 0], axes: [[1, 0, 0], [0, 1, 0]]}
  ram: {type: cylindrical, parent: strut, child: piston, friction: [0.001, 0.1], slip_speed: 0.1}
  eye: {type: spherical, parent: piston, child: arm, child_at: [0.3, 0, 0]}
  screw: {type: helical, parent: world, child: nut, at: [1, 0, 0], pitch: 0.01}
  table: {type: planar, parent: world, child: puck, at: [0, 1, 0], child_rpy: [0, 0, 0.3]}
  flight: {type: free, parent: world, child: ball}
  rail: {type: prismatic, parent: world, child: slider, axis: [1, 0, 0], limits: [-0.01, 0.01], stop_stiffness: 500, stop_damping: 1}
  glue: {type: fixed, parent: arm, child: tag, at: [reach, 0, 0]}
points:
  hand: {body: arm, at: [reach, 0, 0]}
  centre: {body: ball}
forces:
  coil: {type: joint_spring, joint: table.angle, stiffness: 0.01, rest: 0.5}
  spring: {type: spring, between: [hand, centre], stiffness: 2, damping: 0.1, length: 0.5}
  leash: {type: cable, between: [centre, {body: world, at: [0, 0, 2]}], stiffness: 3, length: 1.7}
  mount: {type: bushing, parent: world, child: slider, stiffness: 1, damping: 0.1, angular_stiffness: 1}
  shove: {type: effort, joint: rail, effort: {table: load.csv, column: force, outside: hold}}
  wind: {type: force, point: centre, force: [0.1 * sin(3 * t), 0, 0], frame: world}
  spin: {type: torque, body: ball, torque: [0, 0, 0.001], frame: body}
  floor: {type: contact, point: centre, radius: 0.05, stiffness: 2e3, exponent: 1.5, dissipation: 0.3, friction: 0.2, slip_speed: 0.05}
constraints:
  gear: {type: coupling, terms: {turn: 2, screw: -1}}
  tether: {type: distance, between: [{body: puck}, {body: world, at: [0.2, 1, 0]}], length: 0.2}
drives:
  slew: {joint: turn, motion: 0.5 * sin(2 * t)}
actuators:
  motor: {type: motor, joint: lift, bounds: [-5, 5], weight: 2, effort: -0.5}
  winch: {type: cable, between: [hand, {body: world, at: [0, 0, 2]}], effort: {times: [0, 1], values: [0, 1]}}
events:
  boost: {when: t - 0.25, direction: rising, set: {motor: -1, flight.v.x_parent: flight.v.x_parent + 0.2}}
  touch: {when: floor.depth, direction: rising}
initial:
  ram: {guess: [0, 0.5]}
  lift: {q: 0}
