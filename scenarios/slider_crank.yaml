description: A slider-crank with a massless slider, through eleven singular positions
model: ../models/slider_crank.yaml
initial:
  pivot: {q: 45 deg}
  elbow: {guess: -90 deg}
  wrist: {guess: 45 deg}
  slide: {v: -4}
duration: 10
sample: 0.01
integrator: {rtol: 1e-10, atol: 1e-12}
