description: A platform on eight cables that follows a looping path; try `mbsim inverse cable_robot`
model: ../models/cable_robot.yaml
parameters: {radius: 0.5, period: 4}
drives:
  path:
    joint: pose
    motion:   # x, y, z, roll, pitch, yaw
      - radius * cos(2 * pi * t / period)
      - radius * sin(2 * pi * t / period)
      - 1.5 + 0.2 * sin(4 * pi * t / period)
      - 0.1 * sin(2 * pi * t / period)
      - 0.1 * cos(2 * pi * t / period)
      - 0
duration: period
sample: 0.004
