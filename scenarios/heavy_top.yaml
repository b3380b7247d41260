description: A heavy top that spins at 150 rad/s on a ball joint
model: ../models/heavy_top.yaml
initial:
  pivot: {v: [0, 150, -4.61538]}
duration: 2
sample: 0.002
integrator: {rtol: 1e-9, atol: 1e-11}
