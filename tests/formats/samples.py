"""Small clean files, of which the tests make variants."""

from mbsim.formats import load_mechanism

ARM = """\
parameters: {length: 1.0, half: length / 2}
bodies:
  upper: {mass: 1, com: [0, 0, -half], inertia: [0.083, 0.083, 0.001]}
  lower:
    mass: 2
    shape: {type: rod, to: [0, 0, -length], radius: 0.02}
joints:
  shoulder: {type: revolute, parent: world, child: upper, axis: [0, 1, 0]}
  elbow:
    type: revolute
    parent: upper
    child: lower
    at: [0, 0, -length]
    axis: [0, 1, 0]
points:
  tip: {body: lower, at: [0, 0, -length]}
"""

INERTIAL = '<inertial><mass value="2"/><inertia ixx="0.3" iyy="0.4" izz="0.5" ixy="0" ixz="0" iyz="0"/></inertial>'
LIMIT = '<limit lower="-1" upper="1" effort="0" velocity="0"/>'


def link(name, inside=INERTIAL):
    return f'<link name="{name}">{inside}</link>'


def joint(name, kind, parent, child, inside=""):
    return f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>{inside}</joint>'


def robot(*parts):
    """Each part is on a line of its own, from line 2."""
    return "\n".join(['<robot name="r">', *parts, "</robot>\n"])


def hinge(inside="", kind="continuous", child=INERTIAL):
    """A robot whose link `arm` is on line 3, and whose joint `j` is on line 4."""
    return robot(link("base"), link("arm", child), joint("j", kind, "base", "arm", inside))


def stated(source, *parameters, **options):
    return load_mechanism(source, *parameters, **options).to_dict()
