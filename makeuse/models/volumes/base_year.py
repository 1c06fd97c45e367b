"""What deflating takes from another year: its indexes and its tables, in this year's codes."""

from dataclasses import dataclass, replace

import pandas as pd

from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.previous_year import as_its_build, changes_between
from makeuse.compilation.reclassification import Steps, backwards, carry_accounts, recoded
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import AXES
from makeuse.core.errors import RefusalError, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas.volume_tables import PRICE_INDEXES, PRICES
from makeuse.files.folders import relative
from makeuse.files.project_files import read_inputs
from makeuse.files.table_reader import read_table
from makeuse.files.year_folders import extract_paths
from makeuse.models.volumes.indexes import KEY, Indexes
from makeuse.warehouse.other_years import (
    build_with_indexes,
    orphans,
    previous_build,
    usable_build,
    year_before,
    years_to_compile,
)

# The bases that people use, and how far from one the middle index may be for that to be the base meant.
_USUAL_BASES, _NEAR = (1.0, 100.0), 4.0


class UncompiledError(RefusalError):
    """Another year's tables are needed, and its extracts are refused."""


@dataclass(frozen=True, eq=False)
class DeflatedYear:
    """A year's inputs and its tables at current prices, which are to be deflated or to serve as a base."""

    inputs: Inputs
    accounts: Accounts

    @property
    def partition(self) -> Partition:
        return Partition(self.inputs.region, self.inputs.year)

    @property
    def indexes(self) -> Indexes:
        file = self.inputs.files.get("prices", f"extracts/{self.inputs.region}/{self.inputs.year}/prices")
        return Indexes(self.inputs.year, file, self.inputs.extract("prices")).checked()


@dataclass(frozen=True, eq=False)
class Basis:
    """`accounts` is None for a year that has no tables."""

    indexes: Indexes
    accounts: Accounts | None
    findings: tuple[Finding, ...]


def compiled_years(now: DeflatedYear, wanted: int) -> list[DeflatedYear]:
    """The years up to the one wanted that no build can give, compiled as their builds would be."""
    root, years = now.inputs.root, list[DeflatedYear]()
    partitions = years_to_compile(root, now.partition, wanted)
    before: tuple[int, Accounts] | None = (now.inputs.year, now.accounts)
    for partition in partitions:
        if (partition == partitions[0] and wanted < now.inputs.year) or year_before(root, partition) in orphans(root):
            build = previous_build(root, partition)
            before = (build.manifest.year, build.accounts) if build else None
        try:
            inputs = read_inputs(root, partition)
            inputs = as_its_build(inputs, before, [(each.inputs, each.accounts) for each in (now, *years)])
            compiled = compile_inputs(inputs)
            years.append(DeflatedYear(compiled.inputs, compiled.accounts))
            before = (partition.year, years[-1].accounts)
        except RefusalError:
            if partition.year == wanted:
                raise UncompiledError(
                    f"{partition} cannot be compiled; `makeuse build --year {wanted}` says why."
                ) from None
            before = None
    return years


def accounts_of(now: DeflatedYear, year: int) -> Accounts | None:
    if compiled := compiled_years(now, year):
        return compiled[-1].accounts
    build = usable_build(now.inputs.root, now.partition._replace(year=year))
    return build.accounts if build else None


def steps_from(inputs: Inputs, year: int) -> Steps:
    """From another year's codes to this year's."""
    steps = changes_between(inputs, *sorted((year, inputs.year)))
    return steps if year < inputs.year else backwards(steps)


def basis_of(now: DeflatedYear, year: int, accounts: Accounts | None) -> Basis:
    inputs, steps = now.inputs, steps_from(now.inputs, year)
    findings = list[Finding]()
    if indexes := read_indexes(inputs, year):
        indexes, findings = _carried(indexes, accounts, steps)
    elif year == inputs.settings.prices.base_year and len(now.indexes.rows):
        indexes, findings = _assumed(now, year)
    else:
        # Only figures given at that year's prices can link the two years.
        indexes = Indexes(year, f"extracts/{inputs.region}/{year}/prices", now.indexes.rows.iloc[:0])
    if accounts is None:
        message = f"There are no tables for {year}, so margins, taxes and subsidies keep this year's rates."
        return Basis(indexes, None, (*findings, Finding("no_base_tables", "", 0.0, message)))
    return Basis(indexes, carry_accounts(accounts, steps, now.accounts.classifications), tuple(findings))


def read_indexes(inputs: Inputs, year: int) -> Indexes | None:
    partition = Partition(inputs.region, year)
    if path := extract_paths(inputs.root, partition).get("prices"):
        file = relative(inputs.root, path)
        rows = read_table(path, PRICES, options=inputs.settings.reading, file=file)
    elif build := build_with_indexes(inputs.root, partition):
        file, rows = relative(inputs.root, build.folder / PRICE_INDEXES.file), build.table(PRICE_INDEXES.name)
        rows = rows.assign(line=range(1, len(rows) + 1))
    else:
        return None
    return Indexes(year, file, rows).checked() if len(rows) else None


def _assumed(now: DeflatedYear, year: int) -> tuple[Indexes, list[Finding]]:
    """A base year without indexes of its own is the base of this year's."""
    indexes, level = now.indexes, now.inputs.settings.prices.base_index
    findings = []
    if level is None:
        middle = indexes.rows["index"].median()
        level = next((base for base in _USUAL_BASES if base / _NEAR < middle < base * _NEAR), None)
        lack = f"There are no indexes for {year}"
        advice = f"add extracts/{now.inputs.region}/{year}/prices, or set base_index under [prices]"
        if level is None or not indexes.rows["index"].between(level / 15, level * 15).all():
            message = f"{lack}, and these are not all plainly on {year} = 100 or 1. To compare them, {advice}."
            raise RefusalError(now.inputs.problem("prices", message))
        message = f"{lack}, so this year's were taken to be on {year} = {level:g}. If they are not, {advice}."
        findings.append(Finding("base_index_assumed", "", 0.0, message))
    return replace(indexes, year=year, rows=indexes.rows.assign(index=level)), findings


def _carried(indexes: Indexes, accounts: Accounts | None, steps: Steps) -> tuple[Indexes, list[Finding]]:
    """The parts of a split code continue its index, and merged codes average theirs by the value of their use."""
    if not steps:
        return indexes, []
    rows = indexes.rows.assign(source=indexes.rows["commodity"], weight=1.0)
    if accounts:
        rows["weight"] = rows["commodity"].map(accounts.use.clip(lower=0).sum(axis=1)).fillna(0.0) + 1e-12
    for column, dimensions in zip(("commodity", "purchaser"), AXES["use"], strict=True):
        rows = recoded(rows, column, dimensions, steps, ["weight"])
    sums = rows.assign(index=rows["index"] * rows["weight"]).groupby(KEY)[["index", "weight"]].sum()
    sources = rows.groupby("commodity")["source"].agg(lambda codes: sorted(set(codes)))
    findings = [
        Finding("index_carried", code, 0.0, f"{code} is compared with the {indexes.year} indexes of {listed(codes)}.")
        for code, codes in sources.items()
        if codes != [code]
    ]
    carried: pd.Series = (sums["index"] / sums["weight"]).dropna()
    return replace(indexes, rows=carried.reset_index(name="index")), findings
