description: A chaotic double pendulum, released from the horizontal
model: ../models/double_pendulum.yaml
parameters: {length: 0.8}
initial:
  shoulder: {q: 90 deg, v: 0}
duration: 10
sample: 0.01
integrator: {method: abm, rtol: 1e-6, atol: 1e-9}
solver: {method: sr1}
