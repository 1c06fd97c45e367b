"""Carry BEA's summary tables from 2012 to 2019 on each year's totals, and compare with what BEA published.

Usage: python benchmarks/backtest.py

Needs MAKEUSE_SHARED. A year's totals are industry outputs, value added, inventories, exports, imports and the total of
each other final-demand category. The error is sum |estimate - published| / sum |published| over intermediate use.
GRAS gets the same totals: it balances Use and minus Make side by side, so that each commodity's row sums to its
known inventories and trade, with the sign reversed.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from makeuse.balancing import balance_matrix
from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.previous_year import with_reference
from makeuse.core.accounts import Accounts
from makeuse.core.matrices import to_cells
from makeuse.core.partitions import Partition
from makeuse.files.project_files import read_classifications, read_inputs

FIRST, LATER = 2012, range(2013, 2020)
KNOWN = ["F030", "F040", "F050"]


def _read(shared: Path, name: str) -> pd.DataFrame:
    path = shared / "published/us-bea/summary" / f"Summary_{name}_17sch.csv"
    return pd.read_csv(path, index_col=0, dtype={"code": str}, keep_default_na=False).astype(float)


def write_project(shared: Path, root: Path) -> dict[int, Accounts]:
    """One project with the first year's tables and the later years' totals. Returns every year as published."""
    (root / "classifications").mkdir(parents=True)
    for path in (shared / "projects/us-2018-update/classifications").iterdir():
        shutil.copyfile(path, root / "classifications" / path.name)
    (root / "makeuse.toml").write_text('name = "United States"\ncurrency = "USD"\nscale = 1000000\n')
    codes, published = read_classifications(root, FIRST), {}
    for year in (FIRST, *LATER):
        make = _read(shared, f"Make_{year}_BeforeRedef").loc[codes.industries.index, codes.commodities.index]
        use = _read(shared, f"Use_{year}_PRO_BeforeRedef").loc[codes.inputs, codes.purchasers]
        published[year] = Accounts(codes, make, use, use, pd.DataFrame())
        cells = use.stack().rename_axis(["input", "purchaser"]).reset_index(name="value")
        extracts = {"make": to_cells(make, "industry", "commodity"), "use": cells}
        if year != FIRST:
            totals = use[codes.final_demand.index.drop(KNOWN)].sum()
            known = cells["input"].isin(codes.primary_inputs.index) | cells["purchaser"].isin(KNOWN)
            extracts = {
                "outputs": make.sum(axis=1).rename_axis("industry").reset_index(name="value"),
                # Known, but rounded, so they may give way by a few millions.
                "use": cells[known].assign(alterability="0.001"),
                "controls": pd.DataFrame({"table": "use", "row": "", "column": totals.index, "value": totals}),
            }
        folder = Partition("US", year).under(root / "extracts")
        folder.mkdir(parents=True)
        for name, table in extracts.items():
            table.to_csv(folder / f"{name}.csv", index=False, float_format="%.0f")
    return published


def error(estimate: Accounts, published: Accounts) -> float:
    actual = published.intermediate
    return float(100 * (estimate.intermediate - actual).abs().sum().sum() / actual.abs().sum().sum())


def unchanged(before: Accounts, actual: Accounts) -> Accounts:
    """The earlier year's product mix and input coefficients at this year's outputs."""
    growth = actual.industry_output / before.industry_output
    use = before.use * growth.reindex(before.use.columns, fill_value=1.0)
    return replace(before, make=before.make.mul(growth, axis=0), use=use)


def _free(accounts: Accounts) -> pd.DataFrame:
    return accounts.use.loc[accounts.make.columns].drop(columns=KNOWN)


def gras(before: Accounts, actual: Accounts, tilt: pd.DataFrame | float = 1.0, make_known: bool = False) -> Accounts:
    """Entropy with row and column totals is GRAS."""
    parts = {"use": _free(before) * tilt, "make": -before.make.T}
    totals = {"use": _free(actual).sum(), "make": -actual.industry_output}
    rows = -actual.use.loc[actual.make.columns, KNOWN].sum(axis=1)
    if make_known:
        del parts["make"], totals["make"]
        rows = _free(actual).sum(axis=1)
    columns = pd.concat(totals)
    # BEA's rounding leaves the two sets of totals a few millions apart.
    rows += (columns.sum() - rows.sum()) * rows.abs() / rows.abs().sum()
    balanced, use = balance_matrix(pd.concat(parts, axis=1), rows, columns), actual.use.copy()
    use.loc[rows.index, parts["use"].columns] = balanced["use"]
    return replace(actual, make=actual.make if make_known else -balanced["make"].T, use=use)


@dataclass(frozen=True)
class Attempts:
    """A way to beat GRAS. Its constant was chosen on these same years, which flatters it."""

    shared: Path
    published: dict[int, Accounts]

    def prices(self, year: int) -> pd.DataFrame:
        """Industries' purchases move in part with prices, and final demand takes the rest."""
        indexes, cells = _read(self.shared, "CPI_IO"), _free(self.published[year])
        relatives = (indexes[str(year)] / indexes[str(year - 1)]).reindex(cells.index, fill_value=1.0)
        return pd.DataFrame(relatives.to_numpy()[:, None] ** (0.3 * cells.columns.isin(indexes.index)), *cells.axes)


def backtest(
    method: Callable[[Accounts, int], Accounts], published: dict[int, Accounts], chained: bool
) -> dict[int, float]:
    before, errors = published[FIRST], {}
    for year in LATER:
        before = method(before if chained else published[year - 1], year)
        errors[year] = error(before, published[year])
    return errors


def main(shared: Path, root: Path) -> None:
    published = write_project(shared, root)
    tried = Attempts(shared, published)

    def compiled(before: Accounts, year: int) -> Accounts:
        return compile_inputs(with_reference(read_inputs(root, Partition("US", year)), year - 1, before)).accounts

    methods = {
        "makeuse": compiled,
        "GRAS": lambda before, year: gras(before, published[year]),
        "coefficients unchanged": lambda before, year: unchanged(before, published[year]),
    }
    attempts = {
        "tried: prices": lambda before, year: gras(before, published[year], tried.prices(year)),
        "GRAS told commodity outputs too": lambda before, year: gras(before, published[year], make_known=True),
    }
    for chained, title in ((False, "From the published year before"), (True, f"From {FIRST} alone, year upon year")):
        chosen = methods if chained else methods | attempts
        table = pd.DataFrame({name: backtest(method, published, chained) for name, method in chosen.items()}).T
        table["mean"] = table.mean(axis=1)
        table["against GRAS"] = (table["mean"] / table.at["GRAS", "mean"] - 1).map("{:+.1%}".format)
        print(f"{title}: weighted error of intermediate use, %\n{table.to_string(float_format='{:.2f}'.format)}\n")


if __name__ == "__main__":
    if "MAKEUSE_SHARED" not in os.environ:
        sys.exit("Set MAKEUSE_SHARED to the folder that holds the published tables.")
    with tempfile.TemporaryDirectory() as folder:
        main(Path(os.environ["MAKEUSE_SHARED"]), Path(folder))
