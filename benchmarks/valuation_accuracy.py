"""Spain's and Finland's Use at basic prices, value added and taxes by buyer, against the offices' own.

Usage: python benchmarks/valuation_accuracy.py

Needs MAKEUSE_SHARED. The offices' tables are read here with pandas alone. Spain prints Use at basic prices for 64
products, so ours is summed to those by the CPA and NACE divisions that its workbook lists.
"""

import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from makeuse.compilation.chain import Compiled, compile_project
from makeuse.compilation.valuation.basic_prices import basic_price_tables
from makeuse.importers.importer import import_files
from makeuse.importers.options import Options

# Exempt under the EU's VAT directive: finance, real estate, government, education, health, care and associations.
EXEMPT = {
    "spain": ["53", "54", "55", "56", "57", "71", "72", "73", "74", "77"],
    "finland": ["64", "65", "66", "68", "68A", "84", "85", "86", "87_88", "94"],
}
# Investment in dwellings bears VAT. Finland has one product for all construction, so half of it is taken to.
DWELLINGS = {"spain": "gross_fix_capital_formation,0,58", "finland": "P51,0.5,41_43"}


class Printed(NamedTuple):
    """`rows` and `columns` give the place in `basic` of each of our commodities and industries."""

    basic: np.ndarray
    taxes: np.ndarray
    value_added: np.ndarray
    rows: np.ndarray
    columns: np.ndarray


def spain(folder: Path) -> Printed:
    sheets = pd.read_excel(folder / "cne_tod_19_en.xlsx", sheet_name=None, header=None, engine="calamine")
    table = sheets["Table3"].set_index(1)
    start = next(at for at, label in enumerate(table.index) if str(label).startswith("1. "))

    def figures(rows: pd.DataFrame) -> np.ndarray:
        return np.asarray(rows.iloc[:, 1:66].apply(pd.to_numeric, errors="coerce").fillna(0.0))

    def divisions(sheet: str, title: int) -> list[float]:
        listed = sheets[sheet].iloc[8:, [title, title + 2]].dropna().to_numpy()
        return [float(re.findall(r"\d+", str(code))[0][:2]) + 0.5 * name.startswith("Imputed") for name, code in listed]

    places = (np.searchsorted(divisions("Table7", at), divisions("Table6", at), "right") - 1 for at in (1, 5))
    taxes, added = (
        figures(table.loc[[label]])[0]
        for label in ("Taxes less subsidies on products", "Gross value added at basic prices")
    )
    return Printed(figures(table.iloc[start : start + 65]), taxes, added, *places)


def finland(folder: Path) -> Printed:
    table = pd.read_csv(folder / "Use table at basic prices_Rawdata.csv", na_values=".", encoding="latin-1").fillna(0.0)
    values = table.set_index(table["Product"].str.split().str[0]).iloc[:, 2:66]
    taxes, added = (values.loc[code].to_numpy() for code in ("D21N", "B1GPHT"))
    return Printed(values.iloc[:64].to_numpy(), taxes, added, np.arange(64), np.arange(64))


def distances(built: Compiled, printed: Printed) -> dict[str, float]:
    accounts, shape = built.accounts, printed.basic.shape
    tables = basic_price_tables(accounts, built.inputs.settings)
    basic = tables["use_basic"].pivot(index="input", columns="purchaser", values="value")
    basic = basic.reindex(index=accounts.use.index, columns=accounts.make.index).fillna(0.0)
    ours = np.zeros(shape)
    np.add.at(ours, np.ix_(printed.rows, printed.columns), basic.iloc[: len(printed.rows)].to_numpy())
    added = np.bincount(printed.columns, tables["value_added"]["value"], shape[1])
    taxes = basic.loc[accounts.classifications.of_kind("primary_inputs", "product_taxes")].to_numpy().sum()
    return {
        "industries' taxes": taxes,
        "against published, %": 100 * (taxes / printed.taxes.sum() - 1),
        "intermediate use off, %": 100 * np.abs(ours - printed.basic).sum() / np.abs(printed.basic).sum(),
        "worst cell": np.abs(ours - printed.basic).max(),
        "worst value added": np.abs(added - printed.value_added).max(),
    }


def variants(root: Path, country: str) -> Iterator[str]:
    """The project as imported, and then with less and less known of its margins."""
    yield "all matrices"
    path, listed = next(root.glob("extracts/*/*/margins.csv")), root / "classifications/margins.csv"
    totals = pd.read_csv(path, dtype={"commodity": str}).groupby(["commodity", "margin"])["value"].sum().round(3)
    totals.reset_index().assign(purchaser="").to_csv(path, index=False)
    path.with_name("imported_use.csv").unlink(missing_ok=True)
    lines = ["purchaser,deductible,commodity", *(f"{code},0," for code in EXEMPT[country]), DWELLINGS[country], ""]
    path.with_name("vat_deductions.csv").write_text("\n".join(lines), encoding="utf-8")
    yield "totals, kinds and who deducts VAT"
    path.with_name("vat_deductions.csv").unlink()
    yield "totals and kinds"
    pd.read_csv(listed, dtype=str).drop(columns="kind").to_csv(listed, index=False)
    yield "totals at one rate"


def main() -> None:
    offices, rows = Path(os.environ["MAKEUSE_SHARED"]) / "published/offices", {}
    for country, pattern, read in (("spain", "*19*", spain), ("finland", "*", finland)):
        with tempfile.TemporaryDirectory() as scratch:
            root, printed = Path(scratch) / country, read(offices / country)
            import_files(sorted((offices / country).glob(pattern)), root, Options())
            for known in variants(root, country):
                rows[country, known] = distances(compile_project(root), printed)
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
