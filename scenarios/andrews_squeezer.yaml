description: "Andrews' squeezer: seven bodies in three loops, with a motor and a stiff spring"
model: ../models/andrews_squeezer.yaml
initial:
  beta: {q: -0.0617138900142764}
  gamma: {guess: 0.46}
  Phi: {guess: 0.22}
  delta: {guess: 0.49}
  Omega: {guess: -0.22}
  epsilon: {guess: 1.23}
duration: 0.03
sample: 0.0001
integrator: {rtol: 1e-11, atol: 1e-13}
