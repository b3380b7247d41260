"""A URDF link as a body."""

import numpy as np

from mbsim.description.geometry import rotation_from_rpy
from mbsim.formats.urdf.elements import Element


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
    mass, origin = inertial.required("mass").nonnegative("value"), inertial.origin()
    if (tensor := inertial.find("inertia")) is None:
        if mass:
            inertial.warn("<inertial> has no <inertia>, so the link is a point mass")
        return {"mass": mass, "com": origin["at"]}
    tensor.expect(attributes=("ixx", "iyy", "izz", "ixy", "ixz", "iyz"))
    xx, yy, zz = (tensor.number(name) for name in ("ixx", "iyy", "izz"))
    xy, xz, yz = (tensor.number(name, 0.0) for name in ("ixy", "ixz", "iyz"))
    R = rotation_from_rpy(origin["rpy"])
    with np.errstate(all="ignore"):  # the builder refuses what overflows
        inertia = R @ np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]) @ R.T
    return {"mass": mass, "com": origin["at"], "inertia": inertia.tolist()}


def _shapes(link: Element, tag: str) -> list[dict[str, object]]:
    return [
        _shape(shape, holder)
        for holder in link.all(tag)
        for shape in holder.optional("geometry").children[:1]
        if shape.tag in ("box", "cylinder", "sphere")
    ]


def _shape(shape: Element, holder: Element) -> dict[str, object]:
    origin = holder.origin()
    if shape.tag == "box":
        return {"type": "box", "size": shape.numbers("size", 3), **origin}
    if shape.tag == "sphere":
        return {"type": "sphere", "radius": shape.nonnegative("radius"), "at": origin["at"]}
    return {"type": "cylinder", "radius": shape.nonnegative("radius"), "length": shape.nonnegative("length"), **origin}
