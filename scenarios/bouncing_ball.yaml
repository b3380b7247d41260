description: A thrown ball that bounces, slips and rolls on a compliant floor
model:
  parameters: {radius: 0.1}
  bodies:
    ball: {mass: 0.5, shape: {type: sphere, radius: radius}}
  joints:
    flight: {type: planar, parent: world, child: ball, rpy: [90 deg, 0, 0]}   # its y is the world's z
  points:
    centre: {body: ball}
    rim: {body: ball, at: [radius, 0, 0]}
  forces:
    floor: {type: contact, point: centre, radius: radius, stiffness: 2e4, damping: 20, friction: 0.4, slip_speed: 0.01}
  events:
    touchdown: {when: floor.depth, direction: rising}
initial:
  flight: {q: [0, 1, 0], v: [1, 0, 0]}
outputs: [floor.normal_force, work.loss]
duration: 3
sample: 0.005
