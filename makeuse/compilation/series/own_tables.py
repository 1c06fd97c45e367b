"""Revise a year's own whole tables to a new benchmark, by the ratio method."""

from dataclasses import replace

import pandas as pd

from makeuse.compilation.series.benchmark_tables import COLUMNS, Benchmark, by_cell
from makeuse.compilation.series.between_benchmarks import Between, as_reference, has_margins
from makeuse.compilation.series.interpolation import BenchmarkRevision, revised
from makeuse.core.classifications import AXES, Classifications
from makeuse.core.errors import Problem, RefusalError, amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs

# The source of a revised cell, and the column of `make` and `use` that keeps what it was revised from.
REVISED, GIVEN = "revised", "given"
# A table is whole if its cells stand for this share of a benchmark's value, in each of its blocks.
_WHOLE = 0.8
# An old estimate that is off by this factor in a whole block is in another unit, or only a part.
_MOST_REVISED = 1.5


def _codes(values: pd.Series, level: int) -> pd.Index:
    return values.index.get_level_values(level)


def _may_be_residual(values: pd.Series, codes: Classifications) -> pd.Series:
    surplus, imports = codes.of_kind("primary_inputs", "surplus"), codes.import_columns
    return pd.Series(_codes(values, 0).isin(surplus) | _codes(values, 1).isin(imports), values.index)


def _block_sizes(values: pd.Series, table: str, codes: Classifications) -> pd.Series:
    """Absolute sums, without surplus and imports, which a whole table may leave to be residuals."""
    if table == "make":
        return pd.Series({"output": values.abs().sum()})
    values = values.abs()[~_may_be_residual(values, codes)]
    goods, bought = _codes(values, 0).isin(codes.commodities.index), _codes(values, 1).isin(codes.industries.index)
    blocks = {"intermediate use": goods & bought, "final demand": goods & ~bought, "primary inputs": ~goods}
    return pd.Series({name: values[cells].sum() for name, cells in blocks.items()})


def _old_table(inputs: Inputs, table: str) -> str:
    """The extract that holds the year's table as it was before the benchmark."""
    return name if (name := f"superseded_{table}") in inputs.extracts else table


def whole_tables(between: Between) -> list[str]:
    """Those of `make` and `use` that the year gives in full. A superseded table must be one of them."""
    inputs, whole = between.inputs, []
    for table in AXES:
        own = by_cell(inputs.extract(name := _old_table(inputs, table)), table)
        for benchmark in (between.earlier, between.later):
            theirs = between.new(benchmark, table)
            covered, sizes = (
                _block_sizes(cells, table, inputs.classifications)
                for cells in (theirs[theirs.index.isin(own.index)], theirs)
            )
            if len(own) and (covered >= _WHOLE * sizes).all():
                whole.append(table)
                break
        if name != table and table not in whole:
            message = "This must be the whole of the year's old table, but it lacks much that the benchmarks have. "
            raise RefusalError(inputs.problem(name, message + f"Complete it, or give a few figures in `{table}`."))
    return whole


def _sources(between: Between) -> list[tuple[Benchmark, float]]:
    """The benchmarks whose revisions the year takes, with their weights.

    A benchmark's old estimate belongs to the years before it. Those after it were usually compiled from the new one.
    """
    series, earlier = between.inputs.settings.series, between.earlier
    applies = earlier.year == min(series.benchmarks) or earlier.year in series.revised_again
    weighted = [(earlier, 1 - between.share)] * applies + [(between.later, between.share)]
    return [(benchmark, weight) for benchmark, weight in weighted if len(benchmark.superseded)]


def _left_to_residuals(own: pd.Series, old: pd.Series, codes: Classifications) -> list[pd.Index]:
    """The rows of surplus, and the columns of imports, that either old table of Use leaves out."""
    lines = codes.of_kind("primary_inputs", "surplus"), codes.import_columns
    return [each.difference(_codes(own, at).intersection(_codes(old, at))) for at, each in enumerate(lines)]


def _revision(between: Between, benchmark: Benchmark, weight: float, table: str, own: pd.Series) -> BenchmarkRevision:
    inputs, old, new = between.inputs, between.old(benchmark, table), between.new(benchmark, table)
    place = f"extracts/{inputs.region}/{benchmark.year}"
    if old.empty:
        message = f"There is no `superseded_{table}`, which is needed to revise the `{table}` of {inputs.year}. Add it."
        raise RefusalError(Problem(message, place))
    shown = new[~new.index.isin(old.index[old.isna()])]
    before, after = (_block_sizes(cells, table, inputs.classifications) for cells in (old, shown))
    sizeable = (before + after) > 0.05 * (before + after).sum()
    for block in before.index[sizeable & ((before > _MOST_REVISED * after) | (after > _MOST_REVISED * before))]:
        message = (
            f"`superseded_{table}` has {block} of {amount_text(before[block])}, and the benchmark "
            f"{amount_text(after[block])}. Give the whole of the old table, in the same unit."
        )
        raise RefusalError(Problem(message, place))
    if table == "use":
        # Surplus and imports that an old table leaves to be residuals stay so.
        for level, absent in enumerate(_left_to_residuals(own, old, inputs.classifications)):
            old, new = (cells[~_codes(cells, level).isin(absent)] for cells in (old, new))
    return BenchmarkRevision(old, new, weight)


def _revised_rows(between: Between, table: str) -> pd.DataFrame:
    """The year's extract after the revision. `given` is null in a cell that stands, and `line` 0 in one not in it."""
    inputs, codes, key = between.inputs, between.inputs.classifications, list(COLUMNS[table])
    rows = inputs.extract(name := _old_table(inputs, table))
    own = by_cell(rows, table)
    revisions = [_revision(between, benchmark, weight, table, own) for benchmark, weight in _sources(between)]
    stocks = codes.of_kind("final_demand", "inventories") if table == "use" else pd.Index([])
    volatile = pd.Series(_codes(own, 1).isin(stocks), own.index)
    cells = revised(own, revisions, volatile).reset_index(name="value")
    cells = cells.assign(**{GIVEN: own.reindex(pd.MultiIndex.from_frame(cells[key]), fill_value=0.0).to_numpy()})
    cells = cells.merge(inputs.extract(table).drop(columns="value"), "left", key)
    cells = cells[cells["line"].notna() | (cells["value"] != 0)].fillna({"line": 0}).astype({"line": int})
    if table == "use":
        # No old figure says how to revise these, so they become residuals of what was revised.
        unrevised = [_left_to_residuals(own, each.old, codes) for each in revisions]
        for level, column in enumerate(key):
            cells = cells[~cells[column].isin([code for lines in unrevised for code in lines[level]])]
    figures = inputs.extract(table)
    standing = figures if name != table else figures[figures["alterability"] == 0]
    return pd.concat([standing, cells], ignore_index=True).drop_duplicates(key, ignore_index=True)


def _at_the_same_rates(margins: pd.DataFrame, use: pd.DataFrame) -> pd.DataFrame:
    """A margin that is given as an amount moves with its purchase."""
    factors = (use["value"] / use[GIVEN].where(use[GIVEN] != 0)).set_axis(
        pd.MultiIndex.from_frame(use[["input", "purchaser"]])
    )
    factor = factors.reindex(pd.MultiIndex.from_frame(margins[["commodity", "purchaser"]])).fillna(1.0)
    return margins.assign(value=margins["value"] * factor.to_numpy())


def why_not_revised(between: Between, tables: list[str]) -> str:
    """Empty if these whole tables are to be revised."""
    later, sources = between.later.year, _sources(between)
    if not sources:
        return (
            f"extracts/{between.inputs.region}/{later} has no `superseded_make` and `superseded_use`: the estimate "
            f"of {later} that the benchmark replaced"
        )
    unlike = [each.year for each, _ in sources if each.accounts.margins.empty == has_margins(between.inputs)]
    if "use" in tables and unlike:
        return f"only one of this year and benchmark {unlike[0]} has margins, so their Use is at different prices"
    return ""


def refuse_unrevised(inputs: Inputs, why: str) -> None:
    """A superseded table has no other use, and the year would be compiled without it."""
    for name in (name for table in AXES if (name := _old_table(inputs, table)) != table):
        raise RefusalError(inputs.problem(name, f"This table cannot be revised, because {why}."))


def with_revised_tables(between: Between, inputs: Inputs, tables: list[str]) -> Inputs:
    """Each revised table is its own reference too, so that no other pattern adds cells to it."""
    extracts, findings = dict(inputs.extracts), []
    sources = _sources(between)
    taken = " and ".join(f"{weight:.0%} of the revision of {benchmark.year}" for benchmark, weight in sources)
    unused = (
        f" The superseded tables of {between.earlier.year} serve only the years before it, as it is not in "
        "`revised_again`."
    ) * (len(between.earlier.superseded) > 0 and sources[0][0] is not between.earlier)
    for table in tables:
        extracts[table] = rows = _revised_rows(between, table)
        extracts[f"reference_{table}"] = as_reference(by_cell(rows, table).dropna())
        name, moved = _old_table(inputs, table), (rows["value"] - rows[GIVEN]).abs().sum()
        if table == "use" and "margins" in extracts:
            extracts["margins"] = _at_the_same_rates(extracts["margins"], rows)
        stand = f"figures in `{table}`" if name != table else "cells with an alterability of 0"
        message = (
            f"{inputs.files.get(name, name)} was revised by {taken}, which moved its cells by {amount_text(moved)} in "
            f"all. Its {stand}, `outputs`, `controls`, totals of margins and the ledger were not revised. "
            "`revised_cells` has each "
            f"figure as given.{unused}"
        )
        findings.append(Finding("tables_revised", table, moved, message))
    if volumes := [inputs.files[name] for name in inputs.extracts if name.endswith("_previous_prices")]:
        message = (
            f"The benchmark revised this year at current prices, but {listed(volumes)} stand as given. Unless they "
            "are revised figures, the whole revision counts as a change of price, and growth is as before."
        )
        findings.append(Finding("previous_prices_outdated", "", sum(f.amount for f in findings), message))
    if "use" in tables and "reference_use" not in inputs.extracts:
        inputs = replace(inputs, reference_margins=between.margin_rules())
    return replace(inputs, extracts=extracts, findings=(*inputs.findings, *findings))
