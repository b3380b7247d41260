"""The constant tables of a model, as its items are translated into them."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from mbsim.dynamics.kinematics import Marker
from mbsim.dynamics.ledger import FIRST_INPUT
from mbsim.errors import InputError, Place, suggest
from mbsim.model.coordinates import dotted
from mbsim.model.description import Description
from mbsim.model.geometry import frame
from mbsim.model.signal_bank import SignalBank
from mbsim.model.skeleton import Skeleton
from mbsim.model.topology import check_body

XYZ = ("x", "y", "z")


class Reading(NamedTuple):
    """An output of an element: consecutive readings of the ledger, or multipliers of constraint rows."""

    name: str
    suffixes: tuple[str, ...]
    units: tuple[str, ...]
    first: int
    is_multiplier: bool = False
    factor: float = 1.0
    needs_dynamics: bool = True


class Row(NamedTuple):
    """What a constraint row belongs to."""

    place: Place
    is_length: bool  # its residual is in m, and not in rad
    unit: float  # divides its residual into a pure number
    is_linear: bool = False

    @property
    def is_drive(self) -> bool:
        return self.place[0] == "drives"


class Blueprint:
    def __init__(self, description: Description) -> None:
        self.description = description
        self.skeleton = Skeleton(description)
        self.coordinates = self.skeleton.coordinates
        self.signals = SignalBank()
        self.conditions = SignalBank()  # one signal for each event
        self.loads: dict[type, list[Any]] = defaultdict(list)  # records, by their type
        self.constraints: dict[type, list[Any]] = defaultdict(list)
        self.rows: list[Row] = []
        self.readings: list[Reading] = []
        self.reading_count = 0
        self.accounts: list[str] = []  # the inputs whose work is kept
        self.commands = list(description.actuators)  # the state holds one for each

        masses = self.skeleton.masses
        inertia = self.skeleton.mass * self.skeleton.length**2 + sum(np.trace(body.inertia) for body in masses)
        self.energy_unit = float(inertia) or 1.0  # J: work is integrated in it, so that the unit of mass drops out

    @property
    def account_count(self) -> int:
        return FIRST_INPUT + len(self.accounts)

    @property
    def first_account(self) -> int:
        return self.coordinates.nq + self.coordinates.nv

    @property
    def state_size(self) -> int:
        return self.first_account + self.account_count + len(self.commands)

    def add_load(self, record: Any) -> None:
        self.loads[type(record)].append(record)

    def add_constraint(self, record: Any) -> None:
        self.constraints[type(record)].append(record)

    def add_account(self, name: str) -> int:
        self.accounts.append(name)
        return FIRST_INPUT + len(self.accounts) - 1

    def add_reading(
        self, owner: str, quantity: str, units: Any, suffixes: Any = ("",), needs_dynamics: bool = False
    ) -> int:
        """Reserve the readings of the output OWNER.QUANTITY, and return the index of the first."""
        first, units = self.reading_count, (units,) * len(suffixes) if isinstance(units, str) else tuple(units)
        name = dotted(owner, quantity)
        self.readings.append(Reading(name, tuple(suffixes), units, first, needs_dynamics=needs_dynamics))
        self.reading_count += len(suffixes)
        return first

    def marker(self, body: str, X_BF: Any, place: Place) -> Marker:
        check_body(self.description, body, place)
        return self.skeleton.marker(body, X_BF)

    def attach(self, attachment: Any, place: Place) -> Marker:
        """Return the marker of a point that is named, or written in place."""
        if isinstance(attachment, str):
            points = self.description.points
            if attachment not in points:
                raise InputError(f"there is no point {attachment!r}; {suggest(attachment, points)}", place)
            attachment, place = points[attachment], ("points", attachment)
        return self.marker(attachment.body, frame(attachment.at), (*place, "body"))

    def attach_ends(self, ends: Any, place: Place) -> tuple[Marker, Marker]:
        a, b = (self.attach(end, (*place, "between", k)) for k, end in enumerate(ends))
        if a.link == b.link:
            raise InputError("both ends are on the same body; attach them to different ones", (*place, "between"))
        return a, b
