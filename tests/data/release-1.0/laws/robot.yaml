format: 1
description: A URDF with limits and friction
model: {urdf: robot.urdf}
duration: 0.4
sample: 0.0125
integrator: {method: abm, rtol: 1e-12, atol: 1e-14}
