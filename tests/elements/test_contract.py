"""Two elements that the package does not know, each added by its module and one line in the registry."""

from typing import Annotated, NamedTuple

import numpy as np
import pytest
from mechanisms import SOLVERS, TIGHT, slider

import mbsim
from mbsim.compiled import Array, Floats, Struct, angular, cross, dot, kernel
from mbsim.description.fields import Name, Positive
from mbsim.description.geometry import frame
from mbsim.dynamics.constraint_rows import Rows, wrenches
from mbsim.dynamics.forces import LOSS, Forces, extra_state
from mbsim.dynamics.kinematics import Marker, acceleration_at, attitude, locate
from mbsim.dynamics.spatial import force_at
from mbsim.elements import registry
from mbsim.elements.contract import TypedElement
from mbsim.tables.entries import Row
from mbsim.tables.model_tables import Kernels


class Maxwell(TypedElement):
    """A spring and a damper in series. Its force is a state."""

    joint: Name
    stiffness: Positive
    damping: Positive

    def add_to(self, tables, name, place):
        dof = tables.coordinates.resolve_one(self.joint, place).dof
        state = tables.add_state(f"{name}.force", "N", scale=0.5, initial=3.0)
        tables.add(Kernels(Maxwells, apply=apply_maxwells), MaxwellRecord(dof, self.stiffness, self.damping, state))


class MaxwellRecord(NamedTuple):
    dof: int
    stiffness: float
    damping: float
    state: int


class Maxwells(Struct):
    records: Annotated[Array, MaxwellRecord]


@kernel
def apply_maxwells(maxwells: Maxwells, forces: Forces, y: Floats) -> None:
    for dof, stiffness, damping, state in maxwells.records:
        force = extra_state(forces, y, state)
        forces.effort[dof] -= force
        forces.rates[state] = stiffness * (y[forces.kinematics.tree.nq + dof] - force / damping)
        forces.rates[LOSS] += force**2 / damping
        forces.potential += force**2 / stiffness / 2


class Blade(TypedElement):
    """The origin of a body cannot slip along the body's y axis."""

    body: Name

    def add_to(self, tables, name, place):
        at = tables.marker(self.body, frame(), place)
        row = tables.add_row(Row(place, True, tables.link_tree.length, links=(at.link,), binds_pose=False))
        tables.add(Kernels(Blades, update_rows=blade_rows), BladeRecord(at, row))


class BladeRecord(NamedTuple):
    at: Marker
    row: int


class Blades(Struct):
    records: Annotated[Array, BladeRecord]


@kernel
def blade_rows(blades: Blades, rows: Rows, y: Floats) -> None:
    kinematics = rows.kinematics
    for at, row in blades.records:
        point, across = locate(kinematics, at), attitude(kinematics, at).y
        turning = cross(angular(kinematics.V[at.link]), across)
        rows.gamma[row] = -dot(across, acceleration_at(kinematics, point, kinematics.bias[at.link]))
        rows.gamma[row] -= dot(turning, point.velocity)
        wrenches(rows, row)[0] = force_at(point.r, across)


@pytest.fixture(autouse=True)
def listed_elements(monkeypatch):
    monkeypatch.setitem(registry.FORCES, "maxwell", Maxwell)
    monkeypatch.setitem(registry.CONSTRAINTS, "blade", Blade)


@pytest.mark.parametrize("integrator", ["abm", "dop853", "radau"])
def test_an_elements_own_state_is_integrated_reported_and_saved(integrator, tmp_path):
    from scipy.linalg import expm

    block = slider(mass=2)
    block.add_force("gel", "maxwell", joint="slide", stiffness=50, damping=8)
    result = mbsim.simulate(block.build(), 1, initial={"slide": {"v": 1}}, integrator=integrator, **TIGHT)
    exact = np.array([expm(np.array([[0, -1 / 2], [50, -50 / 8]]) * t) @ [1, 3] for t in result.t])
    assert np.column_stack([result["slide.v"], result["gel.force"]]) == pytest.approx(exact, abs=1e-8)
    assert np.abs(result["energy.balance"]).max() < 1e-8
    result.save(tmp_path / "gel.npz")
    assert mbsim.load_result(tmp_path / "gel.npz")["slide.a"] == pytest.approx(-exact[:, 1] / 2, abs=1e-8)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_constraint_on_velocities_gives_chaplygins_sleigh(solver):
    mass, inertia, ahead, spin = 2, 0.1, 0.3, 2
    sleigh = mbsim.Mechanism()
    sleigh.add_body("sleigh", mass=mass, com=(ahead, 0, 0), inertia=(inertia,) * 3)
    sleigh.add_joint("ice", "planar", "world", "sleigh")
    sleigh.add_constraint("runner", "blade", body="sleigh")
    result = mbsim.simulate(sleigh.build(), 1, initial={"ice": {"v": [0, None, spin]}}, solver=solver, **TIGHT)
    k = np.sqrt(1 + inertia / (mass * ahead**2))
    assert result["ice.q.angle"] == pytest.approx(k * np.arctan(np.sinh(spin * result.t / k)), abs=1e-8)
    assert result.stats["dof"] == 2


def test_a_constraint_on_velocities_leaves_assembly_free_to_move_the_pose():
    sleigh = mbsim.Mechanism()
    sleigh.add_body("sleigh", mass=1, inertia=(1, 1, 1))
    sleigh.add_joint("ice", "planar", "world", "sleigh")
    sleigh.add_constraint("runner", "blade", body="sleigh")
    sleigh.add_constraint("lane", "coupling", terms={"ice.y": 1}, value=0.5)
    assert sleigh.build().start()[0] == pytest.approx([0, 0.5, 0])
