"""Keeping the laws that stored runs had, when a release changes a default."""

import numpy as np

from mbsim.description.joints import STOP_FREQUENCY, Moving, PassiveLaw
from mbsim.model.model import Model, rebuilt, system_of

_SLIP_SPEED = 1e-3


def with_defaults_of_format_1(model: Model) -> Model:
    """Return the model with the defaults of format 1 written out: smooth friction, and limits that are springs."""
    system, description = system_of(model), system_of(model).description.copy()
    for name, joint in system.description.joints.items():
        if isinstance(joint, Moving) and joint.limits and not joint.stop_stiffness:
            inertias = system.tables.joint_inertias[system.tables.coordinates.v_slice[name]][: len(joint.limits)]
            stiffness = np.maximum(STOP_FREQUENCY**2 * inertias, 1e-300)
            description.joints[name] = joint.model_copy(update={"stop_stiffness": tuple(stiffness.tolist())})
    for items in (getattr(description, section) for section in ("joints", "forces")):
        for name, item in items.items():
            if isinstance(item, PassiveLaw) and item.sticks:
                items[name] = item.model_copy(update={"slip_speed": _SLIP_SPEED})
    return model if description == system.description else rebuilt(description)
