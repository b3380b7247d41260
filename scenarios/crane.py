"""Build a gantry crane in Python, and move its load with a feedback law that damps the swing."""

import mbsim

crane = mbsim.Mechanism()
crane.add_body("trolley", mass=20, shape={"type": "box", "size": (0.4, 0.2, 0.1)})
crane.add_body("load", mass=50, shape={"type": "sphere", "radius": 0.15, "at": (0, 0, -2)})
crane.add_joint("rail", "prismatic", parent="world", child="trolley", axis=(1, 0, 0))
crane.add_joint("swing", "revolute", parent="trolley", child="load", axis=(0, 1, 0))
crane.add_point("hook", body="load", at=(0, 0, -2))


def towards_three_metres(t, state):
    return 60 * (3 - state["rail.q"]) - 130 * state["rail.v"] - 200 * state["swing.q"]


crane.add_force("drive", "effort", joint="rail", effort=towards_three_metres)

result = mbsim.simulate(crane.build(), duration=15)
print(
    f"the load ends at x = {result['hook.x'][-1]:.3f} m, and swings by at most {abs(result['swing.q']).max():.3f} rad"
)
