"""Compile BEA's 2013 to 2016 between the benchmarks of 2012 and 2017, and compare with what BEA published.

Usage: python benchmarks/series_accuracy.py

Needs MAKEUSE_SHARED. The years have only their totals, as in backtest.py; or the whole tables that BEA published before
its 2017 benchmark. The error is sum |estimate - published| / sum |published| over intermediate use.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.previous_year import as_its_build
from makeuse.core.accounts import Accounts
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_cells
from makeuse.core.partitions import Partition
from makeuse.files.project_files import read_classifications, read_inputs

BENCHMARKS, BETWEEN = (2012, 2017), range(2013, 2017)


def published(shared: Path, root: Path, year: int, *, old: bool = False) -> Accounts:
    folder, ending = ("earlier-vintage", "12sch") if old else ("summary", "17sch")
    make, use = (
        pd.read_csv(shared / f"published/us-bea/{folder}/Summary_{name}_BeforeRedef_{ending}.csv", index_col=0)
        for name in (f"Make_{year}", f"Use_{year}_PRO")
    )
    codes = read_classifications(root, year)
    make, use = make.loc[codes.industries.index, codes.commodities.index], use.loc[codes.inputs, codes.purchasers]
    return Accounts(codes, make.astype(float), use.astype(float), use.astype(float), pd.DataFrame())


def write_project(shared: Path, root: Path, *, old: bool, totals: bool = True) -> Path:
    """With `old`, every year also has its earlier vintage. Without `totals`, the years between have nothing else."""
    shutil.copytree(shared / "projects/us-between-benchmarks", root, copy_function=shutil.copyfile)
    for folder in (root, *filter(Path.is_dir, root.rglob("*"))):
        folder.chmod(0o755)
    for year in (*BENCHMARKS, *BETWEEN) if old else ():
        folder, tables = Partition("US", year).under(root / "extracts"), published(shared, root, year, old=True)
        prefix = "superseded_" * (totals or year in BENCHMARKS)
        for path in () if prefix else list(folder.iterdir()):
            path.unlink()
        to_cells(tables.make, "industry", "commodity").to_csv(folder / f"{prefix}make.csv", index=False)
        to_cells(tables.use, "input", "purchaser").to_csv(folder / f"{prefix}use.csv", index=False)
    return root


def compiled(root: Path) -> dict[int, Accounts]:
    done: list[tuple[Inputs, Accounts]] = []
    for year in (*BENCHMARKS, *BETWEEN):
        before = next(((year - 1, accounts) for inputs, accounts in done if inputs.year == year - 1), None)
        made = compile_inputs(as_its_build(read_inputs(root, Partition("US", year)), before, done))
        done.append((made.inputs, made.accounts))
    return {inputs.year: accounts for inputs, accounts in done}


def errors(shared: Path, root: Path, estimates: dict[int, Accounts]) -> dict[int, float]:
    actual = {year: published(shared, root, year).intermediate for year in BETWEEN}
    return {
        year: float(100 * (estimates[year].intermediate - table).abs().sum().sum() / table.abs().sum().sum())
        for year, table in actual.items()
    }


def main(shared: Path, folder: Path) -> None:
    forward = write_project(shared, folder / "forward", old=False)
    (forward / "makeuse.toml").write_text('name = "United States"\ncurrency = "USD"\nscale = 1000000\n')
    estimates = {
        "totals, carried forward": compiled(forward),
        "totals, between benchmarks": compiled(write_project(shared, folder / "between", old=False)),
        "old tables, unrevised": {year: published(shared, forward, year, old=True) for year in BETWEEN},
        "old tables, revised": compiled(write_project(shared, folder / "alone", old=True, totals=False)),
        "old tables, revised, with new totals": compiled(write_project(shared, folder / "revised", old=True)),
    }
    table = pd.DataFrame({name: errors(shared, forward, years) for name, years in estimates.items()}).T
    table["mean"] = table.mean(axis=1)
    print(f"Weighted error of intermediate use, %\n{table.to_string(float_format='{:.2f}'.format)}")


if __name__ == "__main__":
    if "MAKEUSE_SHARED" not in os.environ:
        sys.exit("Set MAKEUSE_SHARED to the folder that holds the published tables.")
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(os.environ["MAKEUSE_SHARED"]), Path(temporary))
