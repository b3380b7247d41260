# The heavy top of Brüls and Cardona, with the parameters of the EXUDYN and Kynema projects' tests.
bodies:
  top:
    mass: 15
    com: [0, 1, 0]
    inertia: [0.234375, 0.46875, 0.234375]
    visuals:
      - {type: rod, to: [0, 1, 0], radius: 0.015}
      - {type: cylinder, radius: 0.25, length: 0.05, at: [0, 1, 0], rpy: [90 deg, 0, 0]}
joints:
  pivot: {type: spherical, parent: world, child: top}
points:
  centre: {body: top, at: [0, 1, 0]}
