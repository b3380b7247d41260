"""The four-bar chain to t = 2 against Exudyn, with the first crank's tip within 1e-5 m.

Each side is timed twice: from a built model, and from nothing. Both times include the assembly and the solver's set-up.
"""

import sys
from functools import partial
from importlib import import_module

import numpy as np
from contest import cheapest, fewest_steps, loosest_tolerances, seconds, within_accuracy

import mbsim

sys.exudynFast = True  # its build without range checks, which must be chosen before the import
exudyn, items = import_module("exudyn"), import_module("exudyn.itemInterface")

DURATION = 2.0
SIZES = 2, 10, 40, 160, 1000


def our_tip(model: mbsim.Model, tolerance: float, solver: str = "aba") -> np.ndarray:
    settings = {"initial": {"ground0": {"q": 0}}, "solver": solver}  # A stated start is assembled anew.
    return mbsim.simulate(model, DURATION, sample=DURATION, rtol=tolerance, atol=tolerance, **settings)["B0"][-1, :2]


def exudyn_chain(loops: int) -> tuple[exudyn.SystemContainer, exudyn.MainSystem, int]:
    """Planar bodies in absolute coordinates, which are Exudyn's cheapest. The last item is the first crank."""
    container = exudyn.SystemContainer()
    system = container.AddSystem()
    ground = system.AddObject(items.ObjectGround())

    def rod(pose: list[float], velocity: list[float]) -> int:
        node = system.AddNode(items.NodeRigidBody2D(referenceCoordinates=pose, initialVelocities=velocity))
        body = system.AddObject(items.ObjectRigidBody2D(mass=1, inertia=1 / 12, nodeNumber=node))
        system.AddLoad(items.LoadForceVector(markerNumber=marker(body, 0), loadVector=[0, -9.81, 0]))
        return body

    def marker(body: int, x: float) -> int:
        return system.AddMarker(items.MarkerBodyPosition(bodyNumber=body, localPosition=[x, 0, 0]))

    def hinge(a: int, x_a: float, b: int, x_b: float) -> None:
        system.AddObject(items.ObjectJointRevolute2D(markerNumbers=[marker(a, x_a), marker(b, x_b)]))

    cranks = [rod([k, 0.5, np.pi / 2], [0.5, 0, -1]) for k in range(loops + 1)]
    for k, crank in enumerate(cranks):
        hinge(ground, k, crank, -0.5)
        if k:
            coupler = rod([k - 0.5, 1, 0], [1, 0, 0])
            hinge(cranks[k - 1], 0.5, coupler, -0.5)
            hinge(crank, 0.5, coupler, 0.5)
    return container, system, cranks[0]


def exudyn_tip(chain: tuple[exudyn.SystemContainer, exudyn.MainSystem, int], method: str, steps: int) -> np.ndarray:
    _, system, crank = chain
    settings = exudyn.SimulationSettings()
    settings.linearSolver.solverType = exudyn.LinearSolverType.EigenSparse
    settings.linearSolver.reuseAnalyzedPattern = True
    settings.solution.file.write = False
    integration = settings.timeIntegration
    integration.endTime, integration.numberOfSteps, integration.verboseMode = DURATION, steps, 0
    integration.newton.useModifiedNewton, integration.newton.relativeTolerance = True, 1e-6
    system.Assemble()
    try:
        exudyn.SolveDynamic(system, settings, getattr(exudyn.DynamicSolverType, method), showHints=False)
    except ValueError:
        return np.full(2, np.nan)
    return system.GetObjectOutputBody(crank, exudyn.OutputVariableType.Position, [0.5, 0, 0])[:2]


def cheapest_of_exudyn() -> tuple[str, int]:
    """Its error hardly depends on the number of loops, and a search with many would take an hour."""
    chain, passes = exudyn_chain(10), within_accuracy(our_tip(mbsim.library.four_bar_chain(10).build(), 1e-10))
    methods = "GeneralizedAlpha", "TrapezoidalIndex2"
    _, run = cheapest(
        [each for name in methods for each in fewest_steps(name, partial(exudyn_tip, chain, name), passes)]
    )
    return run.args[-2:]


def race_at(loops: int, method: str, steps: int) -> None:
    build = partial(mbsim.library.four_bar_chain, loops)
    model, chain, rounds = build().build(), exudyn_chain(loops), 5 if loops < 100 else 1
    label, ours = cheapest(loosest_tolerances("aba", partial(our_tip, model), within_accuracy(our_tip(model, 1e-10))))
    sides = {
        "mbsim": ours,
        "Exudyn": partial(exudyn_tip, chain, method, steps),
        "Exudyn's building": partial(exudyn_chain, loops),
    }
    if loops <= 160:
        sides["mbsim with sr1"] = partial(ours, solver="sr1")
    best = dict(zip(sides, np.min([list(map(seconds, sides.values())) for _ in range(rounds)], axis=0), strict=True))
    first = min(seconds(lambda: our_tip(build().build(), ours.args[-1])) for _ in range(3))
    print(f"\nfour-bar chain, {loops} loops: {label}; {method}, {steps} steps")
    for side, time in best.items():
        print(f"  {side:24} {1e3 * time:10.3f} ms")
    print(f"  Exudyn / mbsim: {best['Exudyn'] / best['mbsim']:.1f}")
    whole = best["Exudyn"] + best["Exudyn's building"]
    print(f"  the same from nothing: {whole / first:.1f}", flush=True)


def race() -> None:
    method, steps = cheapest_of_exudyn()
    for loops in SIZES:
        race_at(loops, method, steps)
