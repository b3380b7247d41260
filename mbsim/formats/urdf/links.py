"""A URDF link as a body."""

import numpy as np

from mbsim import expressions
from mbsim.description.geometry import rotation_from_rpy
from mbsim.formats.urdf.elements import Element
from mbsim.formats.urdf.origins import origin_of

_MIRRORED = {"iyx": "ixy", "izx": "ixz", "izy": "iyz"}  # Some exporters write all nine entries.


def read_link(link: Element) -> dict[str, object]:
    """Return the keys of the body. Its mass comes from <inertial> alone, and its shapes are only drawn."""
    link.expect(tags=("inertial", "visual", "collision"))
    inertial = link.find("inertial")
    if not inertial and (stray := link.find("mass") or link.find("inertia")):
        raise stray.error(f"<{stray.tag}> stands outside <inertial>; put it inside one")
    body = _mass_properties(inertial) if inertial and inertial.children else {}
    # Where every visual is a mesh, the collision shapes are the best picture that there is.
    if shapes := _shapes(link, "visual") or _shapes(link, "collision"):
        body["visuals"] = shapes
    return body


def _mass_properties(inertial: Element) -> dict[str, object]:
    inertial.expect(tags=("origin", "mass", "inertia"))
    mass, origin = inertial.required("mass").nonnegative("value"), origin_of(inertial)
    if (tensor := inertial.find("inertia")) is None:
        if mass:
            inertial.warn("<inertial> has no <inertia>, so the link is a point mass")
        return {"mass": mass, "com": origin["at"]}
    tensor.expect(attributes=("ixx", "iyy", "izz", "ixy", "ixz", "iyz", *_MIRRORED))
    if any(_differ(tensor, *pair) for pair in _MIRRORED.items()):
        tensor.warn("iyx, izx and izy are not URDF, and differ from ixy, ixz and iyz, which are used; correct those")
    xx, yy, zz = (tensor.number(name) for name in ("ixx", "iyy", "izz"))
    xy, xz, yz = (tensor.number(name, 0.0) for name in ("ixy", "ixz", "iyz"))
    R = rotation_from_rpy(origin["rpy"])
    with np.errstate(all="ignore"):  # the builder refuses what overflows
        inertia = R @ np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]) @ R.T
    return {"mass": mass, "com": origin["at"], "inertia": inertia.tolist()}


def _differ(tensor: Element, mirrored: str, name: str) -> bool:
    stated = expressions.literal(tensor.attributes.get(mirrored, "").strip())
    return mirrored in tensor.attributes and stated != tensor.number(name, 0.0)


def _shapes(link: Element, tag: str) -> list[dict[str, object]]:
    return [
        solid
        for holder in link.all(tag)
        for shape in holder.optional("geometry").children[:1]
        if shape.tag != "mesh"
        for solid in _solids(shape, holder)
    ]


def _solids(shape: Element, holder: Element) -> list[dict[str, object]]:
    is_capsule = shape.tag in ("capsule", "drake:capsule") and {"radius", "length"} <= shape.attributes.keys()
    if not is_capsule and shape.tag not in ("box", "sphere", "cylinder"):
        remedy = "give a box, a sphere, or a cylinder or a capsule with a radius and a length"
        shape.warn(f"the shape <{shape.tag[:40]}> is not drawn; {remedy}")
        return []
    origin = origin_of(holder)
    if shape.tag == "box":
        return [{"type": "box", "size": shape.numbers("size", 3), **origin}]
    radius = shape.nonnegative("radius")
    if shape.tag == "sphere":
        return [{"type": "sphere", "radius": radius, "at": origin["at"]}]
    length = shape.nonnegative("length")
    solids: list[dict[str, object]] = [{"type": "cylinder", "radius": radius, "length": length, **origin}]
    if is_capsule:  # Its length is that of its cylinder, between the centres of its ends.
        half = rotation_from_rpy(origin["rpy"])[:, 2] * length / 2
        solids += [{"type": "sphere", "radius": radius, "at": (end + origin["at"]).tolist()} for end in (-half, half)]
    return solids
