"""How the time of one evaluation and the memory grow with the chain, for aba and for sr1.

    python benchmarks/scaling.py

Memory is the peak that Python and NumPy allocate during a short run of a built model.
"""

import tracemalloc

from threadpoolctl import threadpool_limits

import mbsim


def measure(links: int, solver: str) -> tuple[float, float]:
    model = mbsim.library.pendulum(links).build()

    def run() -> float:
        stats = mbsim.simulate(model, 1e-3, sample=1e-3, solver=solver, integrator="rk4", step=1e-4).stats
        return stats["seconds"]["total"] / stats["evaluations"]

    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(run() for _ in range(5 if solver == "aba" else 1)), peak


if __name__ == "__main__":
    mbsim.simulate(mbsim.library.pendulum(1).build(), 0.1, integrator="rk4", step=0.1)
    with threadpool_limits(1):
        print("aba:   links   µs an evaluation   ns a link   MB   kB a link")
        for links in (100, 1000, 3000, 10_000):
            seconds, peak = measure(links, "aba")
            print(
                f"{links:12} {1e6 * seconds:18.1f} {1e9 * seconds / links:11.0f} "
                f"{peak / 1e6:5.1f} {peak / links / 1e3:8.2f}"
            )
        print("sr1:   links   MB   n x n arrays")
        for links in (250, 1000, 2000):
            peak = measure(links, "sr1")[1]
            print(f"{links:12} {peak / 1e6:5.1f} {peak / (8 * (2 * links) ** 2):10.2f}")
