"""The lengths of straight lines between points, with their gradients."""

from collections.abc import Sequence

from mbsim.compiled import Array, pack, zeros
from mbsim.dynamics.applied_forces import Winch
from mbsim.dynamics.body_forces import Spring
from mbsim.dynamics.constraint_rows import ROW_TABLES, Distance, Rows, update_rows
from mbsim.model.workspace import Workspace


class Lines:
    """Each element is measured as a distance constraint of zero length would be."""

    def __init__(self, workspace: Workspace, elements: Sequence[Spring | Winch]) -> None:
        count = len(elements)
        distances = [Distance(element.a, element.b, 0.0, row) for row, element in enumerate(elements)]
        self._rows = Rows(
            kinematics=workspace.kinematics,
            signals=workspace.signals.values,
            G=zeros((count, workspace.tree.nv)),
            **{name: zeros(count) for name in ("c", "rate", "bend")},
            **{field: pack(distances if record is Distance else (), record) for record, field in ROW_TABLES.items()},
        )

    def measure(self, y: Array) -> tuple[Array, Array]:
        """Return the lengths (n,) and their gradients (n, nv), where the mechanism was last placed."""
        update_rows(self._rows, y)
        return self._rows.c.copy(), self._rows.G.copy()
