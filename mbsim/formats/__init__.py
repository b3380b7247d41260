"""Readers of YAML models and scenarios, URDF robots and CSV tables."""

from mbsim.formats.examples import copy_examples, example_names
from mbsim.formats.loading import ScenarioFiles, load_mechanism, load_model, load_scenario
from mbsim.formats.overrides import parse_override
from mbsim.formats.scenario import Scenario

__all__ = [
    "Scenario",
    "ScenarioFiles",
    "copy_examples",
    "example_names",
    "load_mechanism",
    "load_model",
    "load_scenario",
    "parse_override",
]
