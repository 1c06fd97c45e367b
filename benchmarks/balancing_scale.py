"""Time and memory of the balancing engine on large, rounded and impossible problems.

Usage: python benchmarks/balancing_scale.py

Needs MAKEUSE_SHARED. Problems are built from BEA's detail tables; noise, regions and margin rates are simulated.
Memory is the peak that Python traces, beyond the problem itself; it misses what HiGHS uses to diagnose a conflict.
"""

import time
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.optimize  # noqa: F401  (tracing would slow its import during the first diagnosis)
from balancing_speed import published, table_system
from scipy import sparse

from makeuse.balancing import InfeasibleError, System, solve

RANDOM = np.random.default_rng(0)


def noisy(values: np.ndarray, spread: float) -> np.ndarray:
    return values * np.exp(RANDOM.normal(0, spread, values.shape))


def from_answer(lines: sparse.csr_array, answer: np.ndarray) -> System:
    return System(pd.DataFrame({"value": noisy(answer, 0.3)}), pd.DataFrame({"target": lines @ answer}), lines)


def table_lines(table: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    filled = np.nonzero(table)
    return table_system(*filled, table[filled], table.sum(axis=1), table.sum(axis=0)).coefficients, table[filled]


def rounded(system: System) -> System:
    targets = system.constraints["target"].round()
    return replace(system, constraints=pd.DataFrame({"target": targets, "precision": 0.5 * (targets != 0)}))


def regions(use: np.ndarray, count: int) -> System:
    """A use table for each region, whose rows also add up to national totals."""
    lines, cells = table_lines(use)
    stacked = sparse.vstack([sparse.block_diag([lines] * count), sparse.hstack([lines[: len(use)]] * count)])
    return from_answer(sparse.csr_array(stacked), noisy(np.tile(cells, count), 0.3))


def accounts(make: np.ndarray, use: np.ndarray) -> System:
    """Make and Use together: commodity and industry identities, with six margins, and both sets of outputs."""
    (make_lines, made), (use_lines, used) = table_lines(make), table_lines(use)
    count = len(make)
    outputs, supplies = make_lines[:count], make_lines[count:]
    sales, inputs = use_lines[:count], use_lines[len(use) : len(use) + count]
    rates = RANDOM.uniform(0, 0.01, (6, len(used))) * (sales[:250].sum(axis=0) * used > 0)
    suppliers = sparse.eye_array(count, format="csc")[:, np.argsort(-make.sum(axis=0))[:6]]
    sales = sales @ sparse.diags_array(1 - rates.sum(axis=0)) + suppliers @ sparse.csr_array(rates)
    lines = sparse.block_array([[supplies, -sales], [outputs, -inputs], [make_lines, None]], format="csr")
    targets = np.concatenate([np.zeros(2 * count), make_lines @ noisy(made, 0.01)])
    cells = pd.DataFrame({"value": noisy(np.concatenate([made, used]), 0.3)})
    return System(cells, pd.DataFrame({"target": targets}), lines)


def problems() -> Iterator[tuple[str, System]]:
    make, use = published("Make_2017").to_numpy(), published("Use_2017_PRO").to_numpy()
    lines, cells = table_lines(make)
    yield "make table, rounded totals", rounded(from_answer(lines, noisy(cells, 0.01)))
    both = accounts(make, use)
    yield "make and use", both
    yield "  rounded outputs", rounded(both)
    alterability = RANDOM.choice([0.01, 1, 1, 1, 100], len(both.cells))
    yield "  alterabilities 0.01 to 100", replace(both, cells=both.cells.assign(alterability=alterability))
    slip = np.where(np.arange(len(both.constraints)) == 810, 30, 1)
    yield "  one output 30 times too large", rounded(replace(both, constraints=both.constraints.mul(slip, axis=0)))
    lines, cells = table_lines(np.tile(use, (2, 5)))
    yield "ten times the cells", from_answer(lines, noisy(cells, 0.3))
    many = regions(use, 18)
    yield "18 regions and the nation", many
    yield "  rounded totals", rounded(many)


def outcome(system: System, method: str) -> str:
    try:
        solution = solve(system, method)
    except InfeasibleError as error:
        return f"refused: {len(error.constraints)} totals in conflict"
    sizes = abs(system.coefficients) @ solution.values.abs().to_numpy()
    worst = np.max(np.abs(solution.achieved - solution.targets) / np.where(sizes > 0, sizes, 1.0))
    return f"{solution.steps} steps, residual {worst:.0e}"


def main() -> None:
    print(f"{'problem':<33}{'cells':>8}{'constraints':>12}  {'method':<14}{'seconds':>8}{'MB':>6}  outcome")
    for name, system in problems():
        for method in ("entropy", "least_squares"):
            tracemalloc.start()
            start = time.perf_counter()
            result = outcome(system, method)
            seconds = time.perf_counter() - start
            megabytes = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            sizes = f"{len(system.cells):>8,}{len(system.constraints):>12,}"
            print(f"{name:<33}{sizes}  {method:<14}{seconds:>8.2f}{megabytes:>6.0f}  {result}", flush=True)


if __name__ == "__main__":
    main()
