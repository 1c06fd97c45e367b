"""Brazil's volume growth from IBGE's files, with the figures that they give and by price indexes alone.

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
from makeuse.models.volumes.base_year import DeflatedYear
from makeuse.models.volumes.revaluation import revalued

SERIES = {"published/brazil": (2014, 2015, 2016), "published/offices/brazil": (2019, 2020)}


def compile_brazil(files: Path, root: Path, years: tuple[int, ...]) -> dict[int, Compiled]:
    import_files(sorted(files.glob("*.xls")), root, Options())
    return {year: compile_project(root, year=year) for year in years}


def deflated(now: Compiled, before: Compiled, *, given: bool, **settings: object) -> Accounts:
    inputs = now.inputs
    extracts = {name: rows for name, rows in inputs.extracts.items() if given or "previous_prices" not in name}
    rules = replace(inputs.settings, prices=replace(inputs.settings.prices, **settings))
    year = DeflatedYear(replace(inputs, extracts=extracts, settings=rules), now.accounts)
    return revalued(year, before.inputs.year, before.accounts).constant


def _by_ibge(files: Path, year: int) -> pd.DataFrame:
    """Each product's output, intermediate use and taxes at the previous year's prices."""

    def sheet(table: int, name: str) -> pd.DataFrame:
        path = files / f"68_tab{table}_{year}.xls"
        rows = pd.read_excel(path, name, header=None, engine="calamine").iloc[5:133]
        return rows.iloc[:, 2:].set_axis(rows[0].astype(str).str.zfill(5)).astype(float)

    output, bought = (sheet(*where).iloc[:, :68].sum(axis=1) for where in ((3, "producao"), (4, "CI")))
    return pd.DataFrame({"output": output, "intermediate": bought, "taxes": sheet(3, "oferta")[9]})


def distance(files: Path, year: int, constant: Accounts, gdp_before: float) -> dict[str, float]:
    ibge, codes = _by_ibge(files, year), constant.classifications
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
    ways: dict[str, dict[str, object]] = {
        "figures given": {"given": True},
        "indexes alone": {"given": False},
        "margins by rates": {"given": False, "indexed_margins": ()},
    }
    table = {}
    for folder, span in SERIES.items():
        years = compile_brazil(shared / folder, root / str(span[0]), span)
        for year in span[1:]:
            before = years[year - 1]
            for way, settings in ways.items():
                constant = deflated(years[year], before, **settings)
                table[year, way] = distance(shared / folder, year, constant, before.accounts.gdp["expenditure"])
    print("Volume growth of GDP, %; and the distance from IBGE, in points")
    print((pd.DataFrame(table).T.round(2) + 0.0).to_string(float_format="{:+.2f}".format))


if __name__ == "__main__":
    if "MAKEUSE_SHARED" not in os.environ:
        sys.exit("Set MAKEUSE_SHARED to the folder that holds the published tables.")
    with tempfile.TemporaryDirectory() as folder:
        main(Path(os.environ["MAKEUSE_SHARED"]), Path(folder))
