description: A free box that spins about its middle axis, and flips over and over
model: ../models/tumbling_box.yaml
initial:
  flight: {v: [0, 0, 0, 0, 10, 0.1]}
duration: 10
sample: 0.01
integrator: {rtol: 1e-10, atol: 1e-12}
