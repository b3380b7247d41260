description: The Bricard linkage, which moves only because one of its constraints is redundant
model: ../models/bricard.yaml
duration: 10
sample: 0.01
integrator: {rtol: 1e-10, atol: 1e-12}
