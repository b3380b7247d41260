"""The error and the run time of the published benchmark problems, and abm's work against VODE's, as Markdown.

python benchmarks/validation.py
"""

import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

sys.path.append(str(Path(__file__).parent.parent / "tests"))

import ode_problems
import published

SOLVERS = ("sr1", "gauss", "aba")

if __name__ == "__main__":
    published.tumbling_box()
    with threadpool_limits(1):
        print("| Problem | Allowed | Error | Loop residual | " + " | ".join(f"{name} (ms)" for name in SOLVERS) + " |")
        print("|---" * (4 + len(SOLVERS)) + "|")
        for problem, allowed in (published.MECHANISMS | published.TREES).items():
            runs = {solver: [problem(solver=solver) for _ in range(2)] for solver in SOLVERS}
            error = max(error for repeats in runs.values() for error, _ in repeats)
            residual = max(repeats[0][1]["residual.position"].max() for repeats in runs.values())
            times = [1e3 * min(result.stats["seconds"]["total"] for _, result in runs[solver]) for solver in SOLVERS]
            cells = [problem.__name__, f"{allowed:.0e}", f"{error:.0e}", f"{residual:.0e}" if residual else ""]
            print("| " + " | ".join(cells + [f"{float(f'{time:.2g}'):g}" for time in times]) + " |")
    print("\n| Problem | abm's evaluations over VODE's |\n|---|---|")
    for name in ode_problems.PROBLEMS:
        ratios = ode_problems.work_ratios(name)
        print(f"| {name} | {ratios.min():.2f} to {ratios.max():.2f} |")
