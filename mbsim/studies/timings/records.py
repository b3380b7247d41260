"""The raw figures of a timing, and their CSV file: one row for each run, with the machine and the versions."""

import csv
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mbsim.errors import InputError
from mbsim.files import replacing
from mbsim.results.csv_format import as_text, open_for_writing
from mbsim.version import __version__

Record = dict[str, Any]

FILE = "timing.csv"
_NUMBERS = (
    *("n", "rtol", "atol", "step", "steps", "evaluations", "mean_iterations", "fallbacks", "refreshes"),
    *("total_seconds", "forming_seconds", "solving_seconds", "error", "blas_threads"),
)
PRODUCTS = ("mean_products", "mean_fused_products", "mean_inverse_products")  # Release 1.0 did not count these.
_TEXTS = ("experiment", "scenario", "solver", "integrator", "status", "error_of")
_MACHINE = ("processor", "system", "blas", "python", "mbsim", "numba", "numpy", "scipy")


def machine() -> Record:
    from threadpoolctl import threadpool_info

    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*:\s*(.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    libraries = {
        " ".join(str(pool[key]) for key in ("internal_api", "version", "architecture") if pool.get(key))
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    return {
        "processor": named[1] if named else platform.processor(),
        "system": f"{platform.system()} {platform.machine()}",
        "blas": " and ".join(sorted(libraries)),
        "python": platform.python_version(),
        "mbsim": __version__,
        **{package: version(package) for package in ("numba", "numpy", "scipy")},
    }


def write_records(records: list[Record], path: Path) -> None:
    with replacing(path) as draft, open_for_writing(draft) as file:
        writer = csv.DictWriter(file, [*_TEXTS, *_NUMBERS, *_MACHINE, *PRODUCTS], lineterminator="\n")
        writer.writeheader()
        for record in records:
            writer.writerow({key: as_text(item) if isinstance(item, str) else item for key, item in record.items()})


def read_records(path: Path) -> list[Record]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = csv.DictReader(file)
            if missing := [key for key in _TEXTS if key not in (rows.fieldnames or ())]:
                raise KeyError(missing[0])
            return [
                {key: row[key].removeprefix("'") for key in _TEXTS + _MACHINE}
                | {key: float(row[key]) for key in _NUMBERS if row[key]}
                | {key: float(row[key]) for key in PRODUCTS if row.get(key)}
                for row in rows
            ]
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}; name the folder of an earlier timing") from None
    except (AttributeError, KeyError, ValueError, csv.Error) as error:
        raise InputError(f"{path} is not as `mbsim timing` writes it ({error}); time the runs again") from None


def best_runs(records: list[Record], experiment: str) -> list[Record]:
    """Return the quickest finished repeat of each setting. Other work on the machine can only add time.

    Under `repeats`, each holds the records of all its repeats.
    """
    settings: dict[tuple[object, ...], list[Record]] = {}
    for record in records:
        if record["experiment"] == experiment and record["status"] == "ok":
            key = tuple(record.get(name) for name in ("solver", "integrator", "n", "rtol", "step"))
            settings.setdefault(key, []).append(record)
    return [min(runs, key=lambda run: run["total_seconds"]) | {"repeats": runs} for runs in settings.values()]
