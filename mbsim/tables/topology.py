"""From joints in any order to a spanning tree, and the joints that are left over to close loops."""

from collections import defaultdict
from typing import NamedTuple

from mbsim.description.structure import WORLD, Structure
from mbsim.errors import InputError, Place, suggest


class Branch(NamedTuple):
    """A joint as the tree passes through it, from the body `inner` outwards."""

    joint: str
    inner: str
    outer: str | None  # None where the joint closes a loop
    is_reversed: bool  # the inner body is the joint's child


def check_body(structure: Structure, name: str, place: Place) -> None:
    if name != WORLD and name not in structure.bodies:
        raise InputError(f"there is no body {name!r}; {suggest(name, [WORLD, *structure.bodies])}", place)


def spanning_tree(structure: Structure) -> list[Branch]:
    """Return the branches depth first. A joint closes a loop if the joints before it already connect its bodies."""
    leader = {name: name for name in (WORLD, *structure.bodies)}

    def group_of(body: str) -> str:
        while leader[body] != body:
            leader[body] = leader[leader[body]]
            body = leader[body]
        return body

    branches_from = defaultdict(list)
    for name, joint in structure.joints.items():
        check_body(structure, joint.parent, ("joints", name, "parent"))
        check_body(structure, joint.child, ("joints", name, "child"))
        if group_of(joint.parent) == group_of(joint.child):
            branches_from[joint.parent].append(Branch(name, joint.parent, None, False))
        else:
            leader[group_of(joint.child)] = group_of(joint.parent)
            branches_from[joint.parent].append(Branch(name, joint.parent, joint.child, False))
            branches_from[joint.child].append(Branch(name, joint.child, joint.parent, True))
    for body in structure.bodies:
        if group_of(body) != group_of(WORLD):
            raise InputError(
                "no chain of joints leads from the world to this body; add a joint, such as a free one",
                ("bodies", body),
            )

    branches, pending = [], branches_from[WORLD][::-1]
    while pending:
        branch = pending.pop()
        branches.append(branch)
        if branch.outer is not None:
            pending += [onward for onward in reversed(branches_from[branch.outer]) if onward.joint != branch.joint]
    return branches
