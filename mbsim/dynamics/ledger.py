"""Where force elements book what they do."""

from mbsim.compiled import Floats, Struct, Vec3, inline
from mbsim.dynamics.expressions import Jets
from mbsim.dynamics.kinematics import Kinematics, Spatials, Spot
from mbsim.dynamics.spatial import force_at

# The accounts of work. Those of the inputs follow: one for each applied force, actuator and drive.
LOSS, JUMPS, FIRST_INPUT = range(3)


class Ledger(Struct):
    kinematics: Kinematics
    signals: Jets
    force: Spatials  # (links,) on each link
    effort: Floats  # (nv,) in each joint
    potential: float  # elastic energy
    power: Floats  # (accounts,)
    readings: Floats  # the elements' outputs; each element knows the index of its first


@inline
def push(ledger: Ledger, spot: Spot, force: Vec3) -> None:
    ledger.force[spot.link] += force_at(spot.r, force)


@inline
def one_sided(ledger: Ledger, elastic: float, viscous: float, rate: float) -> float:
    """The force of a spring and damper that cannot change sign. Whatever is not the spring's force is a loss."""
    force = max(0.0, elastic + viscous)
    ledger.power[LOSS] += (force - elastic) * rate
    return force
