"""How often the 90% intervals hold the multipliers of the table that an office published.

Usage: python benchmarks/interval_coverage.py [FOLDER] [CASE ...]

Needs MAKEUSE_SHARED. FOLDER keeps the imported projects for another run. The cases are the countries below, `projects`,
`hidden`, `provinces`, `scotland` and `priorities`.

 A year is compiled from an earlier table and its own outputs, trade, inventories and totals of final
demand, with or without its value added. The truth is the same model on the year's published table.
"""

import contextlib
import io
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from backtest import write_project

from makeuse.compilation.chain import Compiled, compile_inputs, compile_project
from makeuse.compilation.estimates import KEY
from makeuse.core.accounts import Accounts
from makeuse.core.errors import RefusalError
from makeuse.core.inputs import Inputs, no_rows
from makeuse.core.matrices import to_cells
from makeuse.core.outcome import Outcome
from makeuse.core.partitions import Partition
from makeuse.core.schemas import EXTRACTS
from makeuse.core.schemas.account_tables import MARGINS
from makeuse.core.settings import Settings
from makeuse.core.settings.interval_settings import Intervals
from makeuse.core.settings.suppressed_settings import Suppressed
from makeuse.core.stages import run_stages
from makeuse.files.project_files import list_partitions
from makeuse.models.national.multipliers import multipliers
from makeuse.models.national.national_models import NationalModels, national_models
from makeuse.models.uncertainty.drift import backtest
from makeuse.models.uncertainty.error_model import ErrorModel
from makeuse.models.uncertainty.interval_outputs import interval_outcome
from makeuse.models.uncertainty.reference_ages import History
from makeuse.models.uncertainty.survey_priorities import survey_priorities
from makeuse.pipelines.cli import main as makeuse
from makeuse.regionalising.regional_project import regionalize
from makeuse.stage_lists import BUILD_STAGES
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.staging import Run

FILES = {
    "Brazil": ["brazil/*tab[12]*", "offices/brazil/*tab[12]*"],
    "UK": ["offices/uk/publicationtablesbb22.xlsx"],
    "Canada": ["statcan/symmetric/*", "offices/canada/*"],
    "WIOD": ["offices/wiod/*"],
    "Colombia": ["offices/colombia/*"],
    "Spain": ["offices/spain/*"],
    "Chile": ["offices/chile/*"],
}
# From which year to which. The first three countries set the constants.
PAIRS = {
    "US": [(2012, 2013), (2012, 2015), (2012, 2017), (2014, 2019), (2017, 2018), (2017, 2019), (2018, 2019)],
    "Brazil": [(2014, 2015), (2015, 2016), (2016, 2019), (2015, 2020), (2019, 2020)],
    "UK": [(2007, 2008), (2009, 2014), (2012, 2013), (2014, 2017), (2014, 2019), (2018, 2019)],
    "Canada": [(2007, 2008)],  # 1997 and 2009 have other codes.
    "WIOD": [(2000, 2001), (2002, 2007), (2005, 2006), (2007, 2010), (2008, 2009), (2009, 2014), (2012, 2013)],
    "Colombia": [(2014, 2015), (2015, 2016), (2014, 2019), (2016, 2019), (2017, 2018), (2018, 2019)],
    "Spain": [(2016, 2019)],
    "Chile": [(2008, 2013)],
}
INDICATORS = ["output", "gdp", "labour_income", "imports"]
# The folder of a project that has no other year.
NO_YEARS = tempfile.TemporaryDirectory()
Path(NO_YEARS.name, "makeuse.toml").touch()


def published(shared: Path, folder: Path, country: str) -> dict[int, Accounts]:
    """Each year's balanced tables at producers' prices."""
    root, kept = folder / country.lower(), folder / f"{country.lower()}.pickle"
    if kept.exists():
        return pickle.loads(kept.read_bytes())
    if country == "US":
        years = write_project(shared, root)
    else:
        if not root.exists():
            files = [str(path) for name in FILES[country] for path in sorted((shared / "published").glob(name))]
            with contextlib.redirect_stdout(io.StringIO()):
                makeuse(["import", *files, "--into", str(root)])
        years = {each.year: compile_project(root, *each).accounts for each in list_partitions(root)}
    years = {year: replace(own, use_purchasers=own.use, margins=MARGINS.empty()) for year, own in years.items()}
    kept.write_bytes(pickle.dumps(years))
    return years


def extract(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    blank = no_rows(EXTRACTS[name])
    return rows.assign(line=2).reindex(columns=blank.columns).astype(blank.dtypes).reset_index(drop=True)


def carried(before: Accounts, actual: Accounts, year: int, settings: Intervals, *, value_added: bool) -> Inputs:
    codes = actual.classifications
    known = codes.of_kind("final_demand", "imports", "exports", "re_exports", "inventories")
    known = known.union(codes.of_kind("final_demand", "inventory_additions", "inventory_withdrawals"))
    cells = actual.use.stack().rename_axis(["input", "purchaser"]).reset_index(name="value")
    is_known = cells["purchaser"].isin(known) | (cells["input"].isin(codes.primary_inputs.index) & value_added)
    totals = actual.use[codes.final_demand.index.drop(known)].sum()
    tables = {
        "outputs": actual.industry_output.rename_axis("industry").reset_index(name="value"),
        "use": cells[is_known].assign(alterability=0.001),
        "controls": pd.DataFrame(
            {"table": "use", "row": "", "column": totals.index, "value": totals, "alterability": 0.0}
        ),
        "reference_make": to_cells(before.make.reindex_like(actual.make).fillna(0.0), "industry", "commodity"),
        "reference_use": to_cells(before.use.reindex_like(actual.use).fillna(0.0), "input", "purchaser"),
    }
    extracts = {name: extract(name, rows) for name, rows in tables.items()}
    ledger = pd.DataFrame(columns=["table", "row", "column", "action", "value", "reason", "author", "line"])
    codes = replace(codes, margins=codes.margins.iloc[:0])
    files = {name: name for name in extracts}
    return Inputs(Path(NO_YEARS.name), "R", year, Settings(intervals=settings), codes, {}, extracts, ledger, files)


def open_totals(models: NationalModels) -> pd.DataFrame:
    return multipliers(models.open, [], models.satellites, models.settings.scale).query("effect == 'total'")


def intervals_of(made: Compiled, settings: Settings | None = None) -> tuple[NationalModels, Mapping[str, pd.DataFrame]]:
    inputs = replace(made.inputs, settings=settings or made.inputs.settings)
    models, given = national_models(made.accounts, inputs.settings), made["adjusted_estimates"]
    given = replace(given, estimated=made["complete_estimates"].estimated)
    found = interval_outcome(inputs, given, made["survey_quality"], made.tables["changes"], models, open_totals(models))
    return models, found.tables


def scored(intervals: pd.DataFrame, actual: Accounts, settings: Settings) -> pd.DataFrame:
    truth = open_totals(national_models(actual, settings)).rename(columns={"value": "truth"})
    rows = intervals.merge(truth, on=["industry", "indicator"])
    rows = rows[rows["indicator"].isin(INDICATORS) & (rows["industry"].map(actual.industry_output) > 0)]
    # An indicator that the table lacks, such as wages, would be covered for nothing.
    rows = rows[rows.groupby("indicator")["truth"].transform("any")]
    return judged(rows)


def judged(rows: pd.DataFrame) -> pd.DataFrame:
    inside = rows["truth"].between(rows["low"] - 1e-9, rows["high"] + 1e-9)
    return rows.assign(
        covered=inside, half=(rows["high"] - rows["low"]) / 2, error=(rows["value"] - rows["truth"]).abs()
    )


def updates(years: dict[int, Accounts], pairs: list[tuple[int, int]]) -> Iterator[pd.DataFrame]:
    for first, year in pairs:
        past = [each for each in sorted(years) if each <= first]
        tests = [f for a, b in pairwise(past) if (f := backtest(years[a], years[b], b - a))]
        variants = {"age given": Intervals(first), "age inferred": Intervals()}
        if tests:
            variants["back-tested"] = Intervals(first, History(len(tests), float(np.mean(tests))).pace)
        for value_added in (True, False):
            try:
                made = compile_inputs(carried(years[first], years[year], year, Intervals(), value_added=value_added))
            except RefusalError as refusal:
                print(f"{first} to {year} was refused: {str(refusal)[:200]}", file=sys.stderr)
                continue
            for variant, settings in variants.items():
                found = intervals_of(made, Settings(intervals=settings))[1]
                yield scored(found["multiplier_intervals"], years[year], Settings()).assign(
                    variant=variant,
                    value_added=value_added,
                    years=f"{first}-{year}",
                    age=found["interval_basis"].set_index("subject").at["age", "value"],
                    drift=settings.drift or 1.0,
                )


def suppressed(actual: Accounts, year: int, treatment: str) -> Inputs:
    """The published tables with 15% of their cells hidden at random, and the total of every line."""
    random, tables, totals = np.random.default_rng(year), {}, []
    for name, table in (("make", actual.make), ("use", actual.use)):
        cells = to_cells(table, *EXTRACTS[name].names[:2])
        tables[name] = cells.assign(value=cells["value"].mask(random.random(len(cells)) < 0.15))
        totals.append(pd.DataFrame({"table": name, "row": table.index, "column": "", "value": table.sum(axis=1)}))
        totals.append(pd.DataFrame({"table": name, "row": "", "column": table.columns, "value": table.sum()}))
    tables["controls"] = pd.concat(totals).assign(alterability=0.0)
    inputs = carried(actual, actual, year, Intervals(), value_added=True)
    settings = Settings(suppressed=Suppressed(treatment))
    return replace(inputs, settings=settings, extracts={n: extract(n, rows) for n, rows in tables.items()}, files={})


def hidden(shared: Path, folder: Path, countries: list[str]) -> Iterator[pd.DataFrame]:
    for country in countries:
        year = PAIRS[country][-1][1]
        actual = published(shared, folder, country)[year]
        for treatment in ("dummy", "estimate"):
            try:
                made = compile_inputs(suppressed(actual, year, treatment))
            except RefusalError as refusal:
                print(f"{country}, {treatment} was refused: {str(refusal)[:200]}", file=sys.stderr)
                continue
            found = intervals_of(made)[1]["multiplier_intervals"]
            yield scored(found, actual, made.inputs.settings).assign(country=country, variant=treatment)


def regions(folder: Path, which: str) -> Iterator[pd.DataFrame]:
    """The regions of regional_accuracy.py, whose keys have output multipliers only."""
    import regional_accuracy

    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        with mock.patch.object(regional_accuracy, "errors", lambda *given: given):
            nation, keys = getattr(regional_accuracy, which)(Path(scratch))
        chain(nation, *list_partitions(nation), "warehouse")
        for name, (output, key) in keys.items():
            output.rename_axis("industry").rename("output").to_csv(sizes := nation.with_name(f"{name}.csv"))
            regionalize(open_build(nation), sizes, root := nation.with_name(name), name)
            rows = chain(root, *list_partitions(root))["multiplier_intervals"].tables["multiplier_intervals"]
            rows = rows[(rows["indicator"] == "output") & (rows["industry"].map(output) > 0)]
            yield judged(rows.assign(truth=rows["industry"].map(key), variant=name))


def chain(root: Path, partition: Partition, until: str = "multiplier_intervals") -> dict[str, Outcome]:
    return run_stages(BUILD_STAGES, Run(root, partition), {}, until)


def bea(shared: Path, like: Accounts, year: int) -> Accounts:
    codes = like.classifications.without({n: like.classifications.dummies(n) for n in ("industries", "commodities")})
    stem = "2017-detail/Detail" if len(codes.industries) > 100 else "summary/Summary"
    make, use = (
        pd.read_csv(shared / f"published/us-bea/{stem}_{name}_BeforeRedef_17sch.csv", index_col=0, dtype={0: str})
        for name in (f"Make_{year}", f"Use_{year}_PRO")
    )
    make = make.loc[codes.industries.index, codes.commodities.index].fillna(0).astype(float)
    use = use.loc[codes.inputs, codes.purchasers].fillna(0).astype(float)
    return Accounts(replace(codes, listed=None), make, use, use, MARGINS.empty())


def copied(shared: Path, folder: Path, name: str) -> Path:
    root = folder / name
    shutil.rmtree(root, ignore_errors=True)
    shutil.copytree(shared / "projects" / name, root, copy_function=shutil.copyfile)
    for each in (root, *filter(Path.is_dir, root.rglob("*"))):
        each.chmod(0o755)
    return root


def projects(shared: Path, folder: Path) -> Iterator[pd.DataFrame]:
    """Whole projects as they stand, against BEA's full tables."""

    def one(root: Path, year: int, variant: str) -> pd.DataFrame:
        done = chain(root, Partition("US", year))
        models = done["coefficients"].value
        found = done["multiplier_intervals"].tables["multiplier_intervals"]
        return scored(found, bea(shared, models.open.tables, year), models.settings).assign(variant=variant)

    for name, year in (("us-2018-update", 2018), ("us-2017-sample", 2017), ("us-2017-census", 2017)):
        yield one(copied(shared, folder, name), year, name)
    settings = (root := copied(shared, folder, "us-2017-suppressed")) / "makeuse.toml"
    yield one(root, 2017, "suppressed, dummy")
    settings.write_text(settings.read_text().replace('"dummy"', '"estimate"'))
    yield one(root, 2017, "suppressed, estimate")
    root = copied(shared, folder, "us-between-benchmarks")
    for year in (2012, 2017):
        chain(root, Partition("US", year), "warehouse")
    for year in range(2013, 2017):
        yield one(root, year, "us-between-benchmarks")


def revealed(before: Accounts, actual: Accounts, year: int, first: int) -> dict[str, float]:
    """The share of the output multipliers' error that goes when the year is compiled with 50 cells reported."""
    inputs = carried(before, actual, year, Intervals(first), value_added=True)
    truth = national_models(actual, inputs.settings).open.inverse.sum()
    models, found = intervals_of(compile_inputs(inputs))
    cells = found["cell_errors"].query("cause == 'age'")
    largest = cells.loc[cells["value"].abs().sort_values(ascending=False).index]
    purchases = largest["row"].isin(actual.make.columns) & largest["col"].isin(actual.make.index)
    choices = {
        "ranked": survey_priorities(ErrorModel(models, found["cell_errors"], found["held_totals"]), 50),
        "largest": largest.head(50),
        "largest purchases": largest[purchases & (largest["table_name"] == "use")].head(50),
    }
    removed = {}
    for name, chosen in choices.items():
        extracts = dict(inputs.extracts)
        for table, rows in chosen[KEY].groupby("table_name"):
            source, names = getattr(actual, str(table)), EXTRACTS[str(table)].names[:2]
            values = [source.at[cell] for cell in zip(rows["row"], rows["col"], strict=True)]
            more = rows[["row", "col"]].set_axis(names, axis=1).assign(value=values, alterability=0.001)
            extracts[table] = pd.concat([inputs.extract(table), extract(table, more)]).drop_duplicates(names)
        after = national_models(compile_inputs(replace(inputs, extracts=extracts)).accounts, inputs.settings)
        errors = [(each.open.inverse.sum() / truth - 1).abs().mean() for each in (models, after)]
        removed[name] = 100 * (1 - errors[1] / errors[0])
    return removed


def report(title: str, rows: pd.DataFrame, by: list[str]) -> None:
    table = 100 * rows.pivot_table("covered", by, "indicator", sort=False).reindex(columns=INDICATORS)
    output = rows[rows["indicator"] == "output"]
    sizes = 100 * output[["half", "error"]].div(output["value"], axis=0).groupby([output[name] for name in by]).median()
    table = table.assign(all=100 * rows.groupby(by)["covered"].mean()).join(sizes.add_prefix("median "))
    print(f"{title}: covered, and the output multipliers' half-width and error, %\n{table.round(1).to_string()}\n")


def main(shared: Path, folder: Path, cases: list[str]) -> None:
    for case in cases:
        if case == "priorities":
            gains = {}
            for country, pairs in PAIRS.items():
                years, (first, year) = published(shared, folder, country), pairs[-1]
                gains[f"{country} {first}-{year}"] = revealed(years[first], years[year], year, first)
            print(f"Error removed by 50 cells, %\n{pd.DataFrame(gains).T.round(0).to_string()}\n")
            continue
        if case == "projects":
            rows, by = pd.concat(projects(shared, folder), ignore_index=True), ["variant"]
        elif case in ("provinces", "scotland"):
            rows, by = pd.concat(regions(folder, case), ignore_index=True), ["variant"]
        elif case == "hidden":
            rows, by = pd.concat(hidden(shared, folder, [*PAIRS]), ignore_index=True), ["variant", "country"]
        else:
            rows = pd.concat(updates(published(shared, folder, case), PAIRS[case]), ignore_index=True)
            by = ["value_added", "variant"]
        rows.to_parquet(folder / f"{case.lower()}.parquet")
        report(case, rows, by)


if __name__ == "__main__":
    if "MAKEUSE_SHARED" not in os.environ:
        sys.exit("Set MAKEUSE_SHARED to the folder that holds the published tables.")
    with tempfile.TemporaryDirectory() as scratch:
        place = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        place.mkdir(parents=True, exist_ok=True)
        main(
            Path(os.environ["MAKEUSE_SHARED"]),
            place,
            sys.argv[2:] or [*PAIRS, "projects", "hidden", "provinces", "scotland", "priorities"],
        )
