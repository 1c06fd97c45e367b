"""How near output multipliers come to those of an office's domestic table, by what is known of imports by buyer.

Usage: python benchmarks/import_accuracy.py

Needs MAKEUSE_SHARED. The key is computed with NumPy alone, from the office's Make, Use and import matrix as printed.
"""

import contextlib
import io
import os
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from makeuse.compilation.chain import Compiled, compile_project
from makeuse.core.matrices import to_cells
from makeuse.models.national.import_split import split_use
from makeuse.models.national.open_model import open_model
from makeuse.pipelines.cli import main as makeuse


@dataclass(frozen=True, eq=False)
class Office:
    """A compiled project, the office's own multipliers, and the extracts that each case adds."""

    compiled: Compiled
    key: pd.Series
    cases: dict[str, dict[str, pd.DataFrame]]

    def errors(self, case: str) -> pd.Series:
        """Each industry's error, in per cent."""
        inputs, accounts = self.compiled.inputs, self.compiled.accounts
        others = {name: rows for name, rows in inputs.extracts.items() if name != "imported_use"}
        known = split_use(replace(inputs, extracts=others | self.cases[case]), accounts).value
        found = open_model(accounts, inputs.settings.model, known).inverse.sum()
        return 100 * (found[self.key.index] / self.key - 1).abs()


def domestic_multipliers(make: pd.DataFrame, use: pd.DataFrame, imported: pd.DataFrame) -> pd.Series:
    """The column sums of (I - DB)^-1, where B is the domestic Use table over output."""
    make = make.loc[make.sum(axis=1) > 0, make.sum() > 0]
    total, foreign = (t.reindex(index=make.columns, columns=make.index).fillna(0.0).to_numpy() for t in (use, imported))
    v = make.to_numpy(float)
    requirements = (v / v.sum(axis=0)) @ ((total - foreign) / v.sum(axis=1))
    return pd.Series(np.linalg.inv(np.eye(len(v)) - requirements).sum(axis=0), make.index)


def imported_project(files: Sequence[Path], root: Path) -> Compiled:
    with contextlib.redirect_stdout(io.StringIO()):
        makeuse(["import", *map(str, files), "--into", str(root)])
    return compile_project(root)


def cases_of(matrix: pd.DataFrame) -> dict[str, dict[str, pd.DataFrame]]:
    totals = matrix.sum().rename("value").rename_axis("purchaser").reset_index().assign(input="", line=0)
    return {
        "one share for each commodity": {},
        "buyers' totals": {"imported_use": totals},
        "the import matrix": {"imported_use": to_cells(matrix, "input", "purchaser").assign(line=0)},
    }


def bea(shared: Path, level: str, root: Path) -> Office:
    """2017 before redefinitions. `level` is Summary or Detail."""
    folder = shared / "published/us-bea"
    tables = folder / ("summary" if level == "Summary" else "2017-detail")

    def path(name: str) -> Path:
        return (folder / "imports" if "Import" in name else tables) / f"{level}_{name}_BeforeRedef_17sch.csv"

    def read(name: str, rows: pd.Index, columns: pd.Index) -> pd.DataFrame:
        table = pd.read_csv(path(name), dtype={"code": str}, index_col=0)
        return table.reindex(index=rows, columns=columns).fillna(0.0).astype(float)

    compiled = imported_project([path("Make_2017"), path("Use_2017_PRO")], root)
    c = compiled.accounts.classifications
    axes = c.commodities.index, c.purchasers.drop(c.of_kind("final_demand", "imports"))
    use, matrix, old_use, old = (read(n, *axes) for n in ("Use_2017_PRO", "Import_2017", "Use_2012_PRO", "Import_2012"))
    earlier = pd.DataFrame({"value": old.stack(), "purchase": old_use.stack(), "line": 0})
    earlier = earlier[earlier["purchase"] != 0].rename_axis(["input", "purchaser"]).reset_index()
    cases = cases_of(matrix) | {"the 2012 matrix": {"reference_imported_use": earlier}}
    cases["the 2012 matrix and buyers' totals"] = cases["the 2012 matrix"] | cases["buyers' totals"]
    key = domestic_multipliers(read("Make_2017", c.industries.index, c.commodities.index), use, matrix)
    return Office(compiled, key, cases)


def finland(shared: Path, root: Path) -> Office:
    """2014. The key is read from the office's files, whose rows and columns begin with their codes."""
    folder = shared / "published/offices/finland"
    compiled = imported_project(sorted(folder.glob("*.csv")), root)
    c = compiled.accounts.classifications

    def read(name: str) -> pd.DataFrame:
        table = pd.read_csv(folder / f"{name} table at basic prices_Rawdata.csv", na_values=[".", ".."])
        table = table[table["Information"] == "Current prices"] if "Information" in table else table
        table = table.set_index("Product").rename(index=_code, columns=_code)
        table = table.loc[table.index.isin(c.commodities.index), table.columns.isin(c.purchasers)]
        return table.astype(float).fillna(0.0)

    matrix = read("Imports use")
    key = domestic_multipliers(read("Supply")[c.industries.index].T, read("Use"), matrix)
    return Office(compiled, key, cases_of(matrix))


def _code(label: str) -> str:
    return label.split()[0]


def main() -> None:
    shared = Path(os.environ["MAKEUSE_SHARED"])
    with tempfile.TemporaryDirectory() as aside:
        offices = {
            f"BEA 2017, {level.lower()}": bea(shared, level, Path(aside, level)) for level in ("Summary", "Detail")
        }
        for name, office in {"Finland 2014": finland(shared, Path(aside, "Finland")), **offices}.items():
            print(f"{name}: error of {len(office.key)} output multipliers")
            for case in office.cases:
                start = time.process_time()
                errors = office.errors(case)
                seconds = time.process_time() - start
                print(f"  {case:36} mean {errors.mean():.4f}%  worst {errors.max():.3f}%  {seconds:.1f} CPU seconds")


if __name__ == "__main__":
    main()
