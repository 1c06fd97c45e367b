"""Deflate Brazil's tables with the product indexes implied by IBGE's files, and account for the distance from IBGE.

Usage: python benchmarks/volume_accuracy.py

Needs MAKEUSE_SHARED. GDP is output less intermediate use plus taxes on products, so the distance between our growth
and that of IBGE's tables at the previous year's prices splits exactly into those three, in points of growth.
"""

import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from makeuse.compilation.chain import Compiled, compile_project
from makeuse.core.accounts import Accounts
from makeuse.importers.importer import import_files
from makeuse.importers.options import Options
from makeuse.models.volumes.base_year import DeflatedYear, basis_of
from makeuse.models.volumes.deflation import deflate
from makeuse.models.volumes.indexes import price_relatives

YEARS = (2014, 2015, 2016)


def compile_brazil(shared: Path, root: Path) -> dict[int, Compiled]:
    import_files(sorted((shared / "published/brazil").glob("*.xls")), root, Options())
    return {year: compile_project(root, year=year) for year in YEARS}


def deflated(now: Compiled, before: Compiled, **settings: object) -> Accounts:
    year, rules = DeflatedYear(now.inputs, now.accounts), replace(now.inputs.settings.prices, **settings)
    basis = basis_of(year, before.inputs.year, before.accounts)
    return deflate(
        now.accounts, price_relatives(now.accounts, year.indexes, basis.indexes, rules)[0], basis.accounts, rules
    ).value


def _by_ibge(shared: Path, year: int) -> pd.DataFrame:
    """Each product's output, intermediate use and taxes at the previous year's prices."""

    def sheet(table: int, name: str) -> pd.DataFrame:
        path = shared / f"published/brazil/68_tab{table}_{year}.xls"
        rows = pd.read_excel(path, name, header=None, engine="calamine").iloc[5:133]
        return rows.iloc[:, 2:].set_axis(rows[0].astype(str).str.zfill(5)).astype(float)

    output, bought = (sheet(*where).iloc[:, :68].sum(axis=1) for where in ((3, "producao"), (4, "CI")))
    return pd.DataFrame({"output": output, "intermediate": bought, "taxes": sheet(3, "oferta")[9]})


def distance(shared: Path, year: int, constant: Accounts, gdp_before: float) -> dict[str, float]:
    ibge, codes = _by_ibge(shared, year), constant.classifications
    traded = ibge.index.isin(codes.margins["goes_to"])
    output = constant.commodity_output[ibge.index] - ibge["output"]
    bought = constant.use_purchasers.loc[ibge.index, codes.industries.index].sum().sum()
    taxes = constant.use.loc[codes.of_kind("primary_inputs", "product_taxes")].sum().sum()
    amounts = {
        "makeuse": constant.gdp["expenditure"] - gdp_before,
        "IBGE": (ibge["output"] - ibge["intermediate"] + ibge["taxes"]).sum() - gdp_before,
        "from trade and transport": output[traded].sum(),
        "from other output": output[~traded].sum(),
        "from intermediate use": ibge["intermediate"].sum() - bought,
        "from taxes": taxes - ibge["taxes"].sum(),
    }
    return {name: 100 * amount / gdp_before for name, amount in amounts.items()}


def main(shared: Path, root: Path) -> None:
    years, table = compile_brazil(shared, root), {}
    for rule in ("average", "base_year", "current"):
        for year in YEARS[1:]:
            constant = deflated(years[year], years[year - 1], margin_rates=rule)
            table[rule, year] = distance(shared, year, constant, years[year - 1].accounts.gdp["expenditure"])
    print("Volume growth of GDP, %, by the rule for margins; and the distance, in points")
    print((pd.DataFrame(table).round(2) + 0.0).to_string(float_format="{:+.2f}".format))


if __name__ == "__main__":
    if "MAKEUSE_SHARED" not in os.environ:
        sys.exit("Set MAKEUSE_SHARED to the folder that holds the published tables.")
    with tempfile.TemporaryDirectory() as folder:
        main(Path(os.environ["MAKEUSE_SHARED"]), Path(folder) / "brazil")
