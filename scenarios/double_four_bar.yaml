# Problem A02 of González, Dopico, Lugrís and Cuadrado (2006), with two loops.
description: The double four-bar, which passes through a singular position twice in each turn
model: {library: four_bar_chain}
parameters: {loops: 2}
duration: 10
sample: 0.01
integrator: {rtol: 1e-10, atol: 1e-12}
