"""The builder, its checks, and the frozen model."""

from mbsim.model.mechanism import Mechanism
from mbsim.model.model import Model
from mbsim.model.summary import check

__all__ = ["Mechanism", "Model", "check"]
