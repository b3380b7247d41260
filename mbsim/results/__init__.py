"""Results, and their files."""

from mbsim.results.loading import load_result
from mbsim.results.result import Result

__all__ = ["Result", "load_result"]
