"""How old a year's reference is, what errors it had itself, and how fast this project's cells drift."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from makeuse.compilation.estimates import KEY, REFERENCE
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import AXES
from makeuse.core.errors import RefusalError
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas.interval_tables import CELL_ERRORS, INTERVAL_BASIS
from makeuse.models.uncertainty.drift import backtest, inferred_age
from makeuse.models.uncertainty.error_causes import AGE, ASSUMED_AGE, BACKTEST, HIDDEN, REGIONAL_PATTERN, SLOWEST_DRIFT
from makeuse.warehouse.builds import Build, current_build
from makeuse.warehouse.other_years import reference_build, span_of

# A table is fit for a back-test if at most this share of its industries' purchases is estimated.
_MOST_ESTIMATED = 0.2


@dataclass(frozen=True, eq=False)
class Reference:
    """`ages` has the years, by table, since the reference. `builds` has those that it was made from, with weights."""

    ages: dict[str, float]
    builds: dict[str, list[tuple[Build, float]]]
    statement: str
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class History:
    """The project's back-tests up to a year, and the mean drift that they found."""

    count: int = 0
    drift: float = 1.0

    @classmethod
    def of(cls, build: Build | None) -> "History":
        rows = build.table(INTERVAL_BASIS.name, {"subject": BACKTEST}) if build else INTERVAL_BASIS.empty()
        return cls(int(rows["count"].iloc[0]), float(rows["value"].iloc[0])) if len(rows) else cls()

    @property
    def pace(self) -> float:
        """The drift to reckon with. A few calm years do not promise another."""
        return max(self.drift, SLOWEST_DRIFT)

    def with_test(self, drift: float | None) -> "History":
        if drift is None:
            return self
        return History(self.count + 1, (self.count * self.drift + drift) / (self.count + 1))


def earlier_build(inputs: Inputs) -> Build | None:
    with suppress(RefusalError):
        return reference_build(inputs.root, Partition(inputs.region, inputs.year), inputs.settings.series)
    return None


def _benchmarks(inputs: Inputs) -> list[tuple[int, Build | None]]:
    """The two that the year drew on, if it did."""
    if not any(finding.kind in ("between_benchmarks", "tables_revised") for finding in inputs.findings):
        return []
    span = span_of(inputs.root, Partition(inputs.region, inputs.year), inputs.settings.series)
    return [(each.year, current_build(inputs.root, each)) for each in span]


def history(inputs: Inputs, accounts: Accounts, estimated: pd.DataFrame) -> History:
    """`estimated` has this year's cells that were not reported. A year between two benchmarks takes the later's."""
    if benchmarks := _benchmarks(inputs):
        return History.of(benchmarks[1][1] or benchmarks[0][1])
    before = earlier_build(inputs)
    found = History.of(before)
    if before is None or not _is_reported(accounts, estimated):
        return found
    then = errors_of(before)
    if not _is_reported(before.accounts, then[then["cause"].isin([HIDDEN, REGIONAL_PATTERN])]):
        return found
    # A table that was itself carried forward is tested on all the years since it was reported.
    old, bought = _purchases(before.accounts, then), before.accounts.intermediate.abs().to_numpy().sum()
    years = inputs.year - before.manifest.year + (old["age"] * old["value"].abs()).sum() / (bought or 1.0)
    return found.with_test(backtest(before.accounts, accounts, years))


def _purchases(accounts: Accounts, cells: pd.DataFrame) -> pd.DataFrame:
    """Those of the cells that are industries' purchases of commodities."""
    among = (cells["table_name"] == "use") & cells["row"].isin(accounts.make.columns)
    return cells[among & cells["col"].isin(accounts.make.index)]


def _is_reported(accounts: Accounts, estimated: pd.DataFrame) -> bool:
    amount = _purchases(accounts, estimated)["value"].abs().sum()
    return bool(amount <= _MOST_ESTIMATED * accounts.intermediate.abs().to_numpy().sum())


def errors_of(build: Build) -> pd.DataFrame:
    """Its `cell_errors`. A build without intervals has only its borrowed cells, of an assumed age."""
    if INTERVAL_BASIS.name in build.manifest.tables:
        return build.table(CELL_ERRORS.name)
    cells = build.table("changes", {"source": REFERENCE})
    return cells[KEY].assign(cause=AGE, value=cells["balanced"], deviation=float("nan"), age=float(ASSUMED_AGE))


def reference_of(inputs: Inputs, accounts: Accounts, borrowing: set[str]) -> Reference:
    """`borrowing` names the tables that have cells from the reference."""
    own = [table for table in AXES if table in borrowing and f"reference_{table}" in inputs.files]
    builds: list[tuple[Build, float]] = []
    if benchmarks := _benchmarks(inputs):
        (first, earlier), (second, later) = benchmarks
        t = (inputs.year - first) / (second - first)
        age, said = (second - first) * t * (1 - t), f"Cells are blended from the benchmarks of {first} and {second}."
        builds = [(build, weight) for build, weight in ((earlier, 1 - t), (later, t)) if build]
    elif before := earlier_build(inputs):
        age, builds = inputs.year - before.manifest.year, [(before, 1.0)]
        said = f"Cells are carried forward from {before.manifest.year}, with the errors that they had then."
    else:
        age, said = ASSUMED_AGE, f"Cells come from a table that is taken to be {ASSUMED_AGE} years old."
    ages, findings = dict.fromkeys(AXES, float(age)), list[Finding]()
    if own:
        years, how, is_given = _extract_age(inputs, accounts)
        said = f"{said} {how}" if borrowing - {*own} else how
        ages |= dict.fromkeys(own, float(years))
        message = f"{how} The intervals rest on that. If you know its year, set `reference_year` under [intervals]."
        findings = [Finding("reference_age_assumed", f"reference_{own[-1]}", 0.0, message)] * (not is_given)
    return Reference(ages, {table: [] if table in own else builds for table in AXES}, said, tuple(findings))


def _years(count: int) -> str:
    return f"{count} year{'s' * (count != 1)}"


def _extract_age(inputs: Inputs, accounts: Accounts) -> tuple[int, str, bool]:
    make, use = inputs.extract("reference_make"), inputs.extract("reference_use")
    has_make = "reference_make" in inputs.files
    then = make.groupby("industry")["value"].sum() if has_make else use.groupby("purchaser")["value"].sum()
    inferred, year = inferred_age(then, accounts.industry_output), inputs.settings.intervals.reference_year
    if year is not None and year != inputs.year:
        return abs(inputs.year - year), f"Cells come from the reference of {year}.", True
    if inferred is None:
        age, how = ASSUMED_AGE, "as nothing tells its age"
    else:
        age, how = inferred, "by how far industries' outputs have moved apart"
    # A reference of the same year is another place's, or an earlier estimate, and is not exact for being new.
    return age, f"Cells come from a reference that counts as {_years(age)} old, {how}.", year is not None
