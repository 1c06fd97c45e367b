"""Balance the US 405 x 422 use table of 2012 to the totals of 2017, beside other solvers.

Usage: python benchmarks/balancing_speed.py

Needs MAKEUSE_SHARED; peers come from benchmarks/requirements.txt and are skipped if absent. Where a cell changed sign
or was zero in either year, the target keeps its 2012 value, so the problem is feasible. Each solver is timed from the
table to the balanced table, at the loosest of its tolerances that leaves every line within 1e-11 of its size.
"""

import os
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing import System, balance_matrix, solve

RESIDUAL = 1e-11
TOLERANCES = tuple(10.0**-power for power in range(6, 15))
Peer = Callable[[np.ndarray, np.ndarray, np.ndarray, float], np.ndarray]


def published(name: str) -> pd.DataFrame:
    """One of BEA's detail tables, without its totals."""
    if "MAKEUSE_SHARED" not in os.environ:
        sys.exit("Set MAKEUSE_SHARED to the folder that holds the published tables.")
    path = Path(os.environ["MAKEUSE_SHARED"], "published/us-bea/2017-detail", f"Detail_{name}_BeforeRedef_17sch.csv")
    table = pd.read_csv(path, index_col=0, dtype={"code": str})
    return table.loc[~table.index.str.match("T0|NA", na=True), ~table.columns.str.match("T0|NA")].astype(float)


def update_problem() -> tuple[pd.DataFrame, pd.Series, pd.Series]:
    old, new = published("Use_2012_PRO"), published("Use_2017_PRO")
    target = new.where(old * new > 0, old)
    return pd.DataFrame(old.to_numpy(), old.index, old.columns), target.sum(axis=1), target.sum(axis=0)


def table_system(
    row: np.ndarray, column: np.ndarray, first: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> System:
    lines = sparse.csr_array(
        (np.ones(2 * len(row)), (np.concatenate([row, len(rows) + column]), np.tile(np.arange(len(row)), 2))),
        shape=(len(rows) + len(columns), len(row)),
    )
    return System(pd.DataFrame({"value": first}), pd.DataFrame({"target": np.concatenate([rows, columns])}), lines)


def general_engine(method: str) -> Peer:
    """The same problem without the short cut that a plain table allows."""

    def balance(table: np.ndarray, rows: np.ndarray, columns: np.ndarray, tolerance: float) -> np.ndarray:
        filled, balanced = np.nonzero(table != 0), table.copy()
        balanced[filled] = solve(table_system(*filled, table[filled], rows, columns), method).values
        return balanced

    return balance


def residual(table: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> float:
    misses = np.concatenate([table.sum(axis=1) - rows, table.sum(axis=0) - columns])
    sizes = np.concatenate([np.abs(table).sum(axis=1), np.abs(table).sum(axis=0)])
    return float(np.max(np.abs(misses) / np.where(sizes > 0, sizes, 1.0)))


def numpy_gras(table: np.ndarray, rows: np.ndarray, columns: np.ndarray, tolerance: float) -> np.ndarray:
    plus, minus = np.maximum(table, 0), np.maximum(-table, 0)

    def factors(total: np.ndarray, up: np.ndarray, down: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            root = np.where(up > 0, (total + np.sqrt(total**2 + 4 * up * down)) / (2 * up), -down / total)
        return np.where(up + down > 0, root, 1.0)

    by_row, by_column = np.ones(len(rows)), np.ones(len(columns))
    for _ in range(100_000):
        before, by_column = by_column, factors(columns, by_row @ plus, (1 / by_row) @ minus)
        by_row = factors(rows, plus @ by_column, minus @ (1 / by_column))
        if np.abs(by_column / before - 1).max() < tolerance:
            break
    scale = np.outer(by_row, by_column)
    return plus * scale - minus / scale


def quadrium_gras(table: np.ndarray, rows: np.ndarray, columns: np.ndarray, tolerance: float) -> np.ndarray:
    from quadrium.gras import gras

    return gras(table, rows, columns, eps=tolerance).X


def quadratic(solver: Callable[..., np.ndarray]) -> Peer:
    """Least squares as a quadratic program in scaled moves, with empty lines and the one dependent line left out."""

    def balance(table: np.ndarray, rows: np.ndarray, columns: np.ndarray, tolerance: float) -> np.ndarray:
        row, column = np.nonzero(table != 0)
        first = table[row, column]
        lines = sparse.csr_matrix(table_system(row, column, first, rows, columns).coefficients)
        gaps, sizes = np.concatenate([rows, columns]) - lines @ first, lines @ np.abs(first)
        kept = (sizes > 0) & (np.arange(len(sizes)) != sizes.argmax())
        spread, norm = np.sqrt(np.abs(first)), sizes[kept] ** -0.5
        scaled = (sparse.diags(norm) @ lines[kept] @ sparse.diags(spread)).tocsc()
        moves = solver(sparse.identity(len(row), format="csc"), scaled, norm * gaps[kept], tolerance)
        balanced = table.copy()
        balanced[row, column] += spread * moves
        return balanced

    return balance


def piqp_moves(costs: sparse.csc_matrix, lines: sparse.csc_matrix, gaps: np.ndarray, tolerance: float) -> np.ndarray:
    import piqp

    solver = piqp.SparseSolver()
    solver.settings.eps_abs, solver.settings.eps_rel = tolerance, tolerance
    solver.setup(costs, np.zeros(lines.shape[1]), lines, gaps)
    solver.solve()
    return solver.result.x


def osqp_moves(costs: sparse.csc_matrix, lines: sparse.csc_matrix, gaps: np.ndarray, tolerance: float) -> np.ndarray:
    import osqp

    solver = osqp.OSQP()
    solver.setup(
        costs, np.zeros(lines.shape[1]), lines, gaps, gaps, eps_abs=tolerance, eps_rel=tolerance, verbose=False
    )
    return solver.solve(raise_error=False).x


def clarabel_moves(
    costs: sparse.csc_matrix, lines: sparse.csc_matrix, gaps: np.ndarray, tolerance: float
) -> np.ndarray:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_feas = False, tolerance
    cones = [clarabel.ZeroConeT(len(gaps))]
    return np.array(clarabel.DefaultSolver(costs, np.zeros(lines.shape[1]), lines, gaps, cones, settings).solve().x)


PEERS: dict[str, dict[str, Peer]] = {
    "entropy": {
        "makeuse solve": general_engine("entropy"),
        "NumPy GRAS loop": numpy_gras,
        "quadrium GRAS": quadrium_gras,
    },
    "least_squares": {
        "makeuse solve": general_engine("least_squares"),
        "PIQP": quadratic(piqp_moves),
        "OSQP": quadratic(osqp_moves),
        "Clarabel": quadratic(clarabel_moves),
    },
}


def best_time(run: Callable[[], object]) -> float:
    """The quickest of at least three runs, and of as many as fit in two seconds."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < 2:
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    warnings.filterwarnings("ignore", "Least squares changed the sign")
    table, rows, columns = update_problem()
    plain = table.to_numpy(), rows.to_numpy(), columns.to_numpy()
    print(f"{table.shape[0]} x {table.shape[1]}, {np.count_nonzero(table):,} cells that are not zero")
    print(f"{'method':<15}{'solver':<17}{'seconds':>9}{'ratio':>11}{'residual':>10}{'largest difference':>20}")
    for method, peers in PEERS.items():
        run = partial(balance_matrix, table, rows, columns, method)
        ours, our_time = run().to_numpy(), best_time(run)
        print(f"{method:<15}{'balance_matrix':<17}{our_time:>9.4f}{1:>11.1f}{residual(ours, *plain[1:]):>10.0e}")
        for name, peer in peers.items():
            try:
                for tolerance in TOLERANCES:
                    theirs = peer(*plain, tolerance)
                    if residual(theirs, *plain[1:]) <= RESIDUAL:
                        break
            except ImportError:
                print(f"{method:<15}{name:<17}not installed")
                continue
            seconds = best_time(partial(peer, *plain, tolerance))
            figures = f"{seconds:>9.4f}{seconds / our_time:>11.1f}{residual(theirs, *plain[1:]):>10.0e}"
            print(f"{method:<15}{name:<17}{figures}{np.abs(theirs - ours).max():>20.0e}")


if __name__ == "__main__":
    main()
