description: The standard N-link pendulum on universal joints; try --set links=250
model: {library: pendulum}
parameters: {links: 5, length: 1, mass: 1, radius: 0.01, tilt: 0.5, bend: 0.6}
duration: 2
sample: 0.01
