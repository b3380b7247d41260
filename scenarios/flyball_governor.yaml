description: A flyball governor with stiff, heavily damped springs
model: ../models/flyball_governor.yaml
initial:
  spin: {v: 2 * pi}
  lift: {q: 0.5}
  right_hinge: {q: 30 deg}
  left_hinge: {q: 30 deg}
duration: 10
sample: 0.01
integrator: {rtol: 1e-9, atol: 1e-11}
