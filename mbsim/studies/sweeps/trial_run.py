"""The start of one case, run before all else. It finds misspelt names, and compiles the kernels just once."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from mbsim.errors import InputError, MbsimError
from mbsim.formats import Scenario
from mbsim.studies.sweeps.axes import Listed
from mbsim.studies.sweeps.cases import Cases, coprime_from
from mbsim.studies.sweeps.measures import Measure, columns_of, default_measures
from mbsim.studies.sweeps.sources import Source

_MOST_TRIED = 2000
# An unknown name that so many cases share is a misspelling, and a large model is slow to try further.
_ENOUGH_MISSPELT, _NAME_REMEDY = 50, re.compile("did you mean|choose from|none is defined")
_MOMENT = 1e-6  # s
_KEYS_THAT_CHOOSE_KERNELS = ("solver", "integrator", "start", "model")


class TrialRun(NamedTuple):
    """The summary's figures with their units, the values that load every kernel, and the warnings that came up."""

    columns: dict[str, str]
    variants: list[dict[str, object]]
    warnings: list[str]


def run_trial(source: Source, cases: Cases, measures: list[Measure]) -> TrialRun:
    """Find a valid case. If there is none, the fault lies with the input, and not with one value."""
    invalid: Counter[str] = Counter()
    unmeasured: Counter[str] = Counter()
    for case in _spread(cases.count):
        values, faults = cases.values(case), invalid
        try:
            with warnings.catch_warnings(record=True, action="default") as caught:
                warnings.filterwarnings("ignore", "no q or v changes")  # Little does, in a moment.
                _start(scenario := source.resolve(values))
            faults = unmeasured  # Another case's model may have the output that this one lacks.
            columns = columns_of(measures or default_measures(scenario), scenario.model)
        except InputError as error:
            faults[str(error)] += 1
            if faults[str(error)] == _ENOUGH_MISSPELT and _NAME_REMEDY.search(str(error)):
                break
        else:
            variants = list(_variants(cases, values))
            load_kernels(source, variants)
            return TrialRun(columns, [values, *variants], [str(warning.message) for warning in caught])
    raise InputError((unmeasured or invalid).most_common(1)[0][0])


def load_kernels(source: Source, variants: list[dict[str, object]]) -> None:
    for values in variants:
        with suppress(MbsimError), warnings.catch_warnings(action="ignore"):  # The cases will report both.
            _start(source.resolve(values))


def _start(scenario: Scenario) -> None:
    try:
        scenario.run(duration=min(scenario.duration, _MOMENT))["energy.balance"]
    except MbsimError as error:  # A run that fails is still good input.
        if isinstance(error, InputError):
            raise


def _spread(count: int) -> Iterator[int]:
    """Yield distinct cases from all over the sweep, since the invalid ones tend to lie together."""
    stride = coprime_from(round(0.618 * count), count)
    return (turn * stride % count for turn in range(min(count, _MOST_TRIED)))


def _variants(cases: Cases, values: Mapping[str, object]) -> Iterator[dict[str, object]]:
    for key, axis in cases.axes.items():
        if isinstance(axis, Listed) and key.partition(".")[0] in _KEYS_THAT_CHOOSE_KERNELS:
            others = (value for value in axis.values if isinstance(value, str | dict) and value != values[key])
            yield from ({**values, key: value} for value in others)
