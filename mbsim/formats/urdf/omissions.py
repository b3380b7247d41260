"""What a URDF states that would affect the motion, but is not simulated."""

from mbsim.formats.urdf.elements import Element
from mbsim.formats.urdf.joints import type_of

_OF_ROBOT = {"transmission": "transmissions", "gazebo": "Gazebo settings", "mujoco": "MuJoCo settings"}
_OF_LINK = {"collision": "collisions", "contact": "contact settings"}
_LOOP_TAGS = ("loop", "loop_joint", "constraint", "linear_bushing_rpy", "ball_constraint")


def omissions(robot: Element) -> list[str]:
    """Return each kind of thing that is left out, once."""
    found = []
    for part in robot.children:
        if part.tag == "joint" and type_of(part) != "fixed":
            found += _of_joint(part)
        elif part.tag == "link":
            found += [_OF_LINK[child.tag] for child in part.children if child.tag in _OF_LINK]
        elif part.tag in _OF_ROBOT:
            found.append(_OF_ROBOT[part.tag])
        elif part.tag.rpartition(":")[2] in _LOOP_TAGS or part.tag.endswith(":joint"):
            found.append(f"<{part.tag[:40]}>")
    return sorted(set(found), key=str.lower)


def _of_joint(joint: Element) -> list[str]:
    found = ["safety controllers"] if joint.all("safety_controller") else []
    for limit in joint.all("limit")[:1]:
        found += [f"{key} limits" for key in ("effort", "velocity") if limit.number(key, 0.0)]
        if type_of(joint) in ("planar", "floating") and (limit.number("lower", 0.0) or limit.number("upper", 0.0)):
            found.append("position limits of planar and floating joints")
    for dynamics in joint.all("dynamics")[:1]:
        found += [f"<dynamics {key[:40]}>" for key in dynamics.attributes if key not in ("damping", "friction")]
    return found
