"""Generated mechanisms. Each function returns a Mechanism, to which more can be added before `build`."""

from collections.abc import Callable
from typing import Any

from mbsim.description.fields import as_count, as_nonnegative, as_number, as_positive, within
from mbsim.errors import InputError
from mbsim.model.model import Mechanism
from mbsim.model.sections import MAX_BODIES

__all__ = ["four_bar_chain", "hanging_chain", "pendulum"]


def _count(name: str, value: float, bodies_for_each: int) -> int:
    count = within((name,), lambda: as_count(value))
    if count * bodies_for_each > MAX_BODIES:
        raise InputError(f"a mechanism can have at most {MAX_BODIES} bodies; choose fewer", (name,))
    return count


def pendulum(
    links: int = 5, length: float = 1.0, mass: float = 1.0, radius: float = 0.01, tilt: float = 0.5, bend: float = 0.6
) -> Mechanism:
    """The standard pendulum: equal solid cylinders that hang along -z and share `length` (m) and `mass` (kg).

    Universal joints `joint1`, `joint2`, ... join the bodies `link1`, `link2`, ..., and the point `tip` is the free
    end. It starts at rest, with `tilt` (rad) as the first joint's x angle and `bend / links` as every y angle.
    """
    links = _count("links", links, 1)
    end = (0.0, 0.0, -within(("length",), lambda: as_positive(length)) / links)
    link_mass = within(("mass",), lambda: as_positive(mass)) / links
    shape = {"type": "rod", "to": end, "radius": within(("radius",), lambda: as_nonnegative(radius))}
    tilt, bend = within(("tilt",), lambda: as_number(tilt)), within(("bend",), lambda: as_number(bend))

    chain = Mechanism()
    for k in range(1, links + 1):
        chain.add_body(f"link{k}", mass=link_mass, shape=shape)
        parent, at = ("world", None) if k == 1 else (f"link{k - 1}", end)
        chain.add_joint(f"joint{k}", "universal", parent=parent, child=f"link{k}", at=at)
        chain.set_initial(f"joint{k}", q=(tilt if k == 1 else 0.0, bend / links))
    chain.add_point("tip", body=f"link{links}", at=end)
    return chain


def four_bar_chain(loops: int = 2, speed: float = 1.0) -> Mechanism:
    """The N-four-bar benchmark: `loops` parallelograms of slender rods, each of 1 m and 1 kg, with gravity along -y.

    The cranks start upright, turning clockwise at `speed` (rad/s). The point `B0` is the top of the first crank.
    """
    loops = _count("loops", loops, 2)
    speed = within(("speed",), lambda: as_number(speed))
    up, across = (0, 1, 0), (1, 0, 0)

    linkage = Mechanism(gravity=(0, -9.81, 0))
    for k in range(loops + 1):
        linkage.add_body(f"crank{k}", mass=1, shape={"type": "rod", "to": up})
        linkage.add_joint(f"ground{k}", "revolute", parent="world", child=f"crank{k}", at=(k, 0, 0))
    for k in range(1, loops + 1):
        linkage.add_body(f"coupler{k}", mass=1, shape={"type": "rod", "to": across})
        linkage.add_joint(f"left{k}", "revolute", parent=f"crank{k - 1}", child=f"coupler{k}", at=up)
        linkage.add_joint(f"right{k}", "revolute", parent=f"crank{k}", child=f"coupler{k}", at=up, child_at=across)
    linkage.add_point("B0", body="crank0", at=up)
    linkage.set_initial("ground0", q=0, v=-speed)
    return linkage


def hanging_chain(
    links: int = 10, length: float = 1.0, mass: float = 1.0, beads: int = 0, tilt: float = 0.3
) -> Mechanism:
    """A planar chain of equal slender rods that share `length` (m) and `mass` (kg), with gravity along -y.

    With `beads` = 1 each link is massless, with a point mass at its lower end. Hinges `joint1`, `joint2`, ... about z
    join the bodies `link1`, `link2`, ..., and the point `tip` is the free end. It starts straight, at `tilt` (rad).
    """
    links = _count("links", links, 1)
    end = (0.0, -within(("length",), lambda: as_positive(length)) / links, 0.0)
    link_mass = within(("mass",), lambda: as_positive(mass)) / links
    if beads not in (0, 1):
        raise InputError("give 1 for beads, or 0 for rods; `links` sets their number", ("beads",))
    rod, bead = {"type": "rod", "to": end}, {"type": "sphere", "at": end, "radius": -end[1] / 5}
    body: dict[str, Any] = {"com": end, "visuals": [rod, bead]} if beads else {"shape": rod}

    chain = Mechanism(gravity=(0, -9.81, 0))
    for k in range(1, links + 1):
        chain.add_body(f"link{k}", mass=link_mass, **body)
        parent, at = ("world", None) if k == 1 else (f"link{k - 1}", end)
        chain.add_joint(f"joint{k}", "revolute", parent=parent, child=f"link{k}", at=at)
    chain.add_point("tip", body=f"link{links}", at=end)
    chain.set_initial("joint1", q=within(("tilt",), lambda: as_number(tilt)))
    return chain


GENERATORS: dict[str, Callable[..., Mechanism]] = {
    generator.__name__: generator for generator in (pendulum, four_bar_chain, hanging_chain)
}
