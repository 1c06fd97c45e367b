"""Compile Colombia's 2018 table from DANE's 2017 table and 2018's totals, with and without its survey of manufactures.

Usage: python benchmarks/colombia_survey.py [--keep DIR]

Needs MAKEUSE_SHARED. The survey's files are used unchanged, as colombia/eam.toml describes them. The totals are each
industry's output, each final-demand category's total, and each product's imports and rates of margins and taxes.
An error is sum |estimate - published| / sum |published|, at purchasers' prices. Both builds are whole, and the one
with the survey writes a protected release.
"""

import argparse
import os
import re
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from makeuse.core.partitions import Partition
from makeuse.core.stages import run_stages
from makeuse.stage_lists import BUILD_STAGES
from makeuse.warehouse.staging import Run

YEAR = Partition("CO", 2018)
# Places in DANE's sheets, from 0. The row of purchases abroad counts as a product.
USE_SHEETS = {2017: "Cuadro 8", 2018: "Cuadro 10"}
SUPPLY_ROWS, USE_ROWS = [*range(12, 78), 79], [*range(14, 80), 80]
FINAL = {"HH": ("households", [78]), "GOV": ("government", [86, 96]), "GCF": ("investment", [105, 113, 121])}
FINAL["EXP"] = ("exports", [131])
PRIMARY = {"D1": ("wages", 85), "D29": ("other_taxes", 89), "D39": ("subsidies", 90), "B3": ("mixed_income", 91)}
PRIMARY["B2"] = ("surplus", 92)
MARGINS = {"trade": ("61+62", [3]), "transport": ("64+65+66", [4]), "taxes": ("D21", [5, 6, 7, 8])}


@dataclass(frozen=True)
class Published:
    make: pd.DataFrame
    use: pd.DataFrame
    rates: pd.DataFrame
    titles: pd.Series


def published(book: pd.ExcelFile, year: int) -> Published:
    supply, used = (pd.read_excel(book, sheet, header=None, dtype=object) for sheet in (str(year), USE_SHEETS[year]))
    products = [re.sub(r"\s", "", str(code)) for code in supply.iloc[SUPPLY_ROWS[:-1], 0]] + ["abroad"]
    industries = [re.sub(r"\s", "", str(code)) for code in supply.iloc[9, 10:71]]

    def block(sheet: pd.DataFrame, rows: list[int], columns: list[int] | range) -> pd.DataFrame:
        cells = sheet.iloc[rows, list(columns)].apply(pd.to_numeric, errors="coerce").fillna(0.0).astype(float)
        return cells.set_axis(products if len(rows) == len(products) else list(PRIMARY))

    make = block(supply, SUPPLY_ROWS, range(10, 71)).set_axis(industries, axis=1).T
    use = block(used, USE_ROWS, range(5, 66)).set_axis(industries, axis=1)
    use = use.assign(**{code: block(used, USE_ROWS, at).sum(axis=1) for code, (_, at) in FINAL.items()})
    # DANE nets visitors' purchases off that row, and shows them as exports in the next.
    use.loc["abroad", "EXP"] += used.iloc[81, 131]
    margins = pd.DataFrame({name: block(supply, SUPPLY_ROWS, at).sum(axis=1) for name, (_, at) in MARGINS.items()})
    # The products that supply the margins show them as negative.
    margins[["trade", "transport"]] = margins[["trade", "transport"]].clip(lower=0)
    rates = margins.div(use.sum(axis=1), axis=0).fillna(0.0)
    use["IMP"] = -block(supply, SUPPLY_ROWS, [77, 78, 79]).sum(axis=1)
    added = block(used, [row for _, row in PRIMARY.values()], range(5, 66)).set_axis(industries, axis=1)
    names = [*supply.iloc[SUPPLY_ROWS, 1], *supply.iloc[10, 10:71]]
    titles = pd.Series([" ".join(str(name).split())[:60] for name in names])
    return Published(make, pd.concat([use, added]).fillna(0.0), rates, titles)


def cells(table: pd.DataFrame, *names: str) -> pd.DataFrame:
    long = table.stack().rename_axis(names[:2]).reset_index(name=names[2])
    return long[long[names[2]] != 0]


def write_project(shared: Path, root: Path, before: Published, now: Published, with_survey: bool) -> None:
    products, folder = list(now.make.columns), f"extracts/{YEAR.region}/{YEAR.year}"
    final = {code: kind for code, (kind, _) in FINAL.items()} | {"IMP": "imports"}
    primary = {code: kind for code, (kind, _) in PRIMARY.items()} | {"D21": "product_taxes"}
    goes_to = [code for code, _ in MARGINS.values()]
    totals = now.use[list(FINAL)].sum()
    tables = {
        "classifications/commodities": {"code": products, "title": now.titles[: len(products)]},
        "classifications/industries": {"code": now.make.index, "title": now.titles[len(products) :]},
        "classifications/final_demand": {"code": [*final], "title": [*final], "kind": [*final.values()]},
        "classifications/primary_inputs": {"code": [*primary], "title": [*primary], "kind": [*primary.values()]},
        "classifications/margins": {"code": [*MARGINS], "title": [*MARGINS], "goes_to": goes_to},
        f"{folder}/reference_make": cells(before.make, "industry", "commodity", "value"),
        f"{folder}/reference_use": cells(before.use, "input", "purchaser", "value"),
        f"{folder}/outputs": {"industry": now.make.index, "value": now.make.sum(axis=1)},
        f"{folder}/controls": {"table": "use", "row": "", "column": totals.index, "value": totals},
        f"{folder}/use": cells(now.use[["IMP"]], "input", "purchaser", "value"),
        f"{folder}/margins": cells(now.rates, "commodity", "margin", "rate").assign(purchaser=""),
    }
    for name, table in tables.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(table).to_csv(root / f"{name}.csv", index=False)
    settings = 'name = "Colombia"\ncurrency = "COP"\nscale = 1e9\n[coverage]\nimports = "whole"\n'
    (root / "makeuse.toml").write_text(settings + "[confidentiality]\n" * with_survey)
    if with_survey:
        shutil.copytree(Path(__file__).with_name("colombia"), root / "surveys")
        for path in (shared / "published/surveys/colombia-eam-2018").glob("*.dta"):
            shutil.copyfile(path, root / folder / path.name)


def errors(root: Path, now: Published) -> dict[str, str]:
    outcomes = run_stages(BUILD_STAGES, Run(root, YEAR), {}, "warehouse")
    accounts, products = outcomes["balanced_tables"].value, list(now.make.columns)
    factories = list(now.make.index[10:34])
    blocks = {
        "All intermediate use": (products, list(now.make.index)),
        "Manufacturing's intermediate use": (products, factories),
        "  its electricity": (["17", "69"], factories),
        "  its contract work": (["88"], factories),
        "Manufacturing's compensation of employees": (["D1"], factories),
        "Exports": (products, ["EXP"]),
    }
    found = {}
    for name, (rows, columns) in blocks.items():
        true = now.use.loc[rows, columns]
        found[name] = (
            f"{(accounts.use_purchasers.loc[rows, columns] - true).abs().sum().sum() / true.abs().sum().sum():.1%}"
        )
    public = outcomes["public_release"].public
    found["Cells hidden in the release"] = (
        f"{sum(public[f'detail/{t}']['value'].isna().sum() for t in ('make', 'use') if public):,}"
    )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="write the two projects in this new folder")
    shared, results = Path(os.environ["MAKEUSE_SHARED"]), {}
    with pd.ExcelFile(next((shared / "published/offices/colombia").glob("*.xlsx")), engine="calamine") as book:
        before, now = published(book, 2017), published(book, 2018)
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("without", "with"):
            root = (parser.parse_args().keep or Path(scratch)) / name
            write_project(shared, root, before, now, with_survey=name == "with")
            results[f"{name} the survey"] = errors(root, now)
    print(pd.DataFrame(results).to_string())


if __name__ == "__main__":
    main()
