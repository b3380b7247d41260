"""The builder, its checks, and the frozen model."""

from mbsim.model.model import Mechanism, Model
from mbsim.model.summary import check

__all__ = ["Mechanism", "Model", "check"]
