# The arm of a desk lamp: a parallelogram that keeps the head level, held up by a spring from the post.
parameters: {reach: 0.4, gap: 0.1, load: 0.6, stiffness: 400}
bodies:
  post: {visuals: [{type: rod, to: [0, 0, 0.5], radius: 0.012}, {type: cylinder, radius: 0.1, length: 0.02}]}
  lower: {mass: 0.2, shape: {type: rod, to: [reach, 0, 0], radius: 0.008}}
  upper: {mass: 0.2, shape: {type: rod, to: [reach, 0, 0], radius: 0.008}}
  head:
    mass: load
    shape: {type: sphere, at: [0.08, 0, gap / 2], radius: 0.05}
    visuals: [{type: rod, to: [0, 0, gap], radius: 0.008}, {type: rod, from: [0, 0, gap / 2], to: [0.08, 0, gap / 2], radius: 0.008}]
joints:
  foot: {type: fixed, parent: world, child: post}
  lift: {type: revolute, parent: post, child: lower, at: [0, 0, 0.25], axis: [0, -1, 0], damping: 0.1}
  follow: {type: revolute, parent: post, child: upper, at: [0, 0, 0.25 + gap], axis: [0, -1, 0]}
  wrist: {type: revolute, parent: lower, child: head, at: [reach, 0, 0], axis: [0, -1, 0]}
  knuckle: {type: revolute, parent: upper, child: head, at: [reach, 0, 0], child_at: [0, 0, gap], axis: [0, -1, 0]}
points:
  bulb: {body: head, at: [0.08, 0, gap / 2]}
forces:
  spring:
    type: spring
    between: [{body: post, at: [0, 0, 0.5]}, {body: lower, at: [reach / 2, 0, 0]}]
    stiffness: stiffness
    length: 0.25
