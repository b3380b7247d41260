description: A hanging chain of rods, or of beads; try `mbsim modes hanging_chain --set links=40`
model: {library: hanging_chain}
parameters: {links: 10, length: 1, mass: 1, beads: 0, tilt: 0.3}
duration: 5
sample: 0.01
