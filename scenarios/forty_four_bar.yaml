# Problem A02 of González, Dopico, Lugrís and Cuadrado (2006), with the 40 loops of its published solution.
description: Forty four-bars in a row, with 81 rods and one degree of freedom
model: {library: four_bar_chain}
parameters: {loops: 40}
duration: 10
sample: 0.02
integrator: {rtol: 1e-9, atol: 1e-11}
