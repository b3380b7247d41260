"""Let every robot of example-robot-data fall for 1 s at default settings, and compare rigid laws with compliant ones.

The compliant robot has smooth friction, and the softest spring stops that keep it within 0.001 rad of its limits.
"""

import time
import warnings
from importlib import metadata

import numpy as np

import mbsim
from mbsim.model.model import system_of

PATIENCE = 3.0  # s


def robots() -> dict[str, mbsim.Model]:
    models = {}
    for file in metadata.files("example-robot-data"):
        if file.suffix == ".urdf":
            try:
                model = mbsim.load_model(file.locate())
                model.start()
            except mbsim.InputError:
                continue
            models["/".join(file.parts[-3::2])] = model
    return models


def fall(model: mbsim.Model) -> tuple[float, float]:
    """Return the time of a run, and the largest share of its span by which a limit is passed."""
    start = time.perf_counter()

    def watch(t: float) -> None:
        if time.perf_counter() - start > PATIENCE:
            raise TimeoutError

    try:
        result = mbsim.simulate(model, 1, progress=watch)
    except (TimeoutError, mbsim.SimulationError):
        return np.inf, 0.0
    seconds, limits = time.perf_counter() - start, system_of(model).tables.limits
    return seconds, max((limit.depth(result.q.T).max() / limit.span for limit in limits), default=0.0)


def compliant(model: mbsim.Model, stiffness: float) -> mbsim.Model:
    data, robot = model.to_mechanism().to_dict(), mbsim.Mechanism()
    for joint in data["joints"].values():
        joint |= {"stop_stiffness": stiffness} if joint.get("limits") else {}
        joint |= {"slip_speed": 1e-3} if joint.get("friction") else {}
    robot.extend(data)
    return robot.build()


def compliant_seconds(model: mbsim.Model) -> float:
    for stiffness in 10.0 ** np.arange(2, 13):
        seconds, passed = fall(compliant(model, stiffness))
        if passed <= 1e-3:
            return seconds
    return np.inf


def report(label: str, seconds: list[float]) -> None:
    late = np.greater(seconds, PATIENCE)
    print(
        f"{label}: median {np.median(seconds):.3f} s, longest {np.max(seconds, where=~late, initial=0):.2f} s, "
        f"{late.sum()} of {len(seconds)} not done in {PATIENCE:g} s"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    models = robots()
    for model in models.values():  # Each kernel is loaded before it is timed.
        mbsim.simulate(model, 0.01)
    seconds, passed = np.transpose([min(fall(model), fall(model)) for model in models.values()])
    report("all robots", seconds)
    print(f"  the farthest beyond a limit: {passed.max():.0e} of its span")
    has_laws = np.array([bool(system_of(model).tables.rigid_laws) for model in models.values()])
    soft = np.array([compliant_seconds(model) for model, has in zip(models.values(), has_laws, strict=True) if has])
    report("with rigid laws", seconds[has_laws])
    report("with compliant laws", soft)
    ratios = soft / seconds[has_laws]
    print(f"  compliant / rigid: median {np.median(ratios):.1f}; compliant is faster on {(ratios < 1).sum()}")
