"""All of a model's force elements, applied together."""

from typing import Annotated

from mbsim.compiled import Array, Floats, Matrix, Struct, kernel
from mbsim.dynamics.applied_forces import BodyLoad, JointEffort, Winch, apply_body_load, apply_joint_effort, apply_winch
from mbsim.dynamics.body_forces import Bushing, Contact, Spring, apply_bushing, apply_contact, apply_spring, touch
from mbsim.dynamics.constraint_rows import add_generalized_force
from mbsim.dynamics.joint_forces import BallSpring, JointLaw, Stop, apply_ball_spring, apply_joint_law, apply_stop
from mbsim.dynamics.ledger import Ledger
from mbsim.dynamics.spatial import force_at
from mbsim.numerics.vectors import fill


class Loads(Struct):
    ledger: Ledger
    joint_laws: Annotated[Array, JointLaw]
    ball_springs: Annotated[Array, BallSpring]
    stops: Annotated[Array, Stop]
    springs: Annotated[Array, Spring]
    bushings: Annotated[Array, Bushing]
    contacts: Annotated[Array, Contact]
    joint_efforts: Annotated[Array, JointEffort]
    winches: Annotated[Array, Winch]
    body_loads: Annotated[Array, BodyLoad]


LOAD_TABLES = {
    JointLaw: "joint_laws",
    BallSpring: "ball_springs",
    Stop: "stops",
    Spring: "springs",
    Bushing: "bushings",
    Contact: "contacts",
    JointEffort: "joint_efforts",
    Winch: "winches",
    BodyLoad: "body_loads",
}


@kernel
def apply_loads(loads: Loads, y: Floats) -> None:
    """Add to the ledger's forces and efforts, and write the rest of it anew."""
    ledger = loads.ledger
    v = y[ledger.kinematics.tree.nq :]
    ledger.potential = 0.0
    fill(ledger.power, 0.0)
    fill(ledger.readings, 0.0)
    for law in loads.joint_laws:
        apply_joint_law(ledger, law, y, v)
    for ball_spring in loads.ball_springs:
        apply_ball_spring(ledger, ball_spring, y)
    for stop in loads.stops:
        apply_stop(ledger, stop, y, v)
    for spring in loads.springs:
        apply_spring(ledger, spring)
    for bushing in loads.bushings:
        apply_bushing(ledger, bushing)
    for contact in loads.contacts:
        apply_contact(ledger, contact)
    for effort in loads.joint_efforts:
        apply_joint_effort(ledger, effort, y, v)
    for winch in loads.winches:
        apply_winch(ledger, winch, y)
    for load in loads.body_loads:
        apply_body_load(ledger, load)


@kernel
def contact_depths(loads: Loads, depths: Floats, gradients: Matrix) -> None:
    """Write each contact's depth, and add its gradient to a row of `gradients`."""
    kinematics = loads.ledger.kinematics
    for row in range(len(depths)):
        on_sphere, on_plane, normal, depths[row] = touch(kinematics, loads.contacts[row])
        add_generalized_force(kinematics, on_sphere.link, force_at(on_sphere.r, -normal), gradients[row])
        add_generalized_force(kinematics, on_plane.link, force_at(on_plane.r, normal), gradients[row])
