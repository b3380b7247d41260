format: 1
model: model.yaml
parameters: {reach: 0.45}
initial:
  flight: {q: [0.5, 0.5, 0.2, 1, 0, 0, 0], v: 0}
  table: {v: [0, 0.1, 0]}
duration: 0.5
sample: 0.1
integrator: {method: abm, rtol: 1e-10, atol: 1e-12}
solver: {method: sr1}
outputs: [eye.reaction_force, slew.effort, work.loss]
