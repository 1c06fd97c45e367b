"""The inputs of a year between two benchmarks: a reference drawn from both, or its own tables revised."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from makeuse.compilation.series.benchmark_tables import Benchmark, Recoding, known_codes
from makeuse.compilation.series.interpolation import blend
from makeuse.core.classifications import AXES
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs

Tables = dict[str, pd.Series]


def has_margins(inputs: Inputs) -> bool:
    """Whether the year's own extracts say that its purchases bear margins."""
    return any(len(inputs.extract(name)) for name in ("margins", "margin_totals", "vat_rates", "reference_margins"))


def as_reference(values: pd.Series) -> pd.DataFrame:
    return values.reset_index(name="value").assign(alterability=float("nan"), line=0)


@dataclass(frozen=True, eq=False)
class Between:
    """A year and its two benchmarks."""

    inputs: Inputs
    earlier: Benchmark
    later: Benchmark
    recoding: Recoding

    @property
    def share(self) -> float:
        """t: how far the year lies along the way from the earlier benchmark to the later."""
        return (self.inputs.year - self.earlier.year) / (self.later.year - self.earlier.year)

    @cached_property
    def _carried(self) -> tuple[Tables, Tables]:
        first = {table: self.recoding.forward(cells, table) for table, cells in self.earlier.cells().items()}
        second = {table: self.recoding.back(cells, table, first[table]) for table, cells in self.later.cells().items()}
        return first, second

    def new(self, benchmark: Benchmark, table: str) -> pd.Series:
        """A benchmark's table in the year's codes."""
        return known_codes(self._carried[benchmark is self.later][table], table, self.inputs.classifications)[0]

    def old(self, benchmark: Benchmark, table: str) -> pd.Series:
        """The table that it superseded, in the year's codes."""
        cells = benchmark.old_cells(table)
        if benchmark is self.later:
            values = self.recoding.back(cells, table, self._carried[0][table])
        else:
            values = self.recoding.forward(cells, table)
        return known_codes(values, table, self.inputs.classifications)[0]

    def dropped(self) -> list[Finding]:
        findings = []
        for benchmark, tables in zip((self.earlier, self.later), self._carried, strict=True):
            for table in AXES:
                for code, value in known_codes(tables[table], table, self.inputs.classifications)[1].items():
                    message = (
                        f"{code} is not in this year's classification, so the {table} table of benchmark "
                        f"{benchmark.year} lost {amount_text(value)}. Give its change in concordances/<year>/"
                        "changes.csv, under the year in which it came or went."
                    )
                    findings.append(Finding("reference_dropped", str(code), value, message))
        return findings

    @property
    def is_one_valuation(self) -> bool:
        return bool(self.earlier.accounts.margins.empty == self.later.accounts.margins.empty)

    @property
    def use_share(self) -> float:
        """Unlike valuations are not blended. Use then comes from the benchmark that is valued as the year is."""
        if self.is_one_valuation:
            return self.share
        return float(self.earlier.accounts.margins.empty and has_margins(self.inputs))

    def blended(self, table: str) -> pd.Series:
        first, second = self.new(self.earlier, table), self.new(self.later, table)
        if table != "make" and not self.is_one_valuation:
            return (second if self.use_share else first).dropna() * self._growth ** (self.share - self.use_share)
        return blend(first, second, self.share, self._growth)

    @property
    def _growth(self) -> float:
        return self.later.output / self.earlier.output

    def margin_rules(self) -> pd.DataFrame | None:
        """As `margins_as_rules` gives them: each blended margin over its blended purchase."""
        margins = self.blended("margins").reset_index(name="value")
        if margins.empty:
            return None
        cells = pd.MultiIndex.from_frame(margins[["commodity", "purchaser"]])
        paid = pd.Series(self.blended("use").reindex(cells, fill_value=0.0).to_numpy())
        return margins.assign(
            rate=margins["value"] / paid.where(paid != 0),
            value=margins["value"].where(paid == 0),
            borne=margins["value"],
            output=self.blended("make").sum(),
            line=0,
        )

    def with_reference(self, tables: list[str]) -> Inputs:
        """The inputs with the blend as the reference of these tables."""
        inputs, findings = self.inputs, list[Finding]()
        if not tables:
            return inputs
        first, second = self.earlier.year, self.later.year
        both = [table for table in tables if table == "make" or self.is_one_valuation]
        if both:
            message = (
                f"The reference for {' and '.join(table.capitalize() for table in both)} is {1 - self.share:.0%} of "
                f"benchmark {first} and {self.share:.0%} of benchmark {second}. The year's own figures stand."
            )
            findings.append(Finding("between_benchmarks", "", 0.0, message))
        if both != tables:
            valued, bare = (second, first) if self.earlier.accounts.margins.empty else (first, second)
            message = (
                f"Benchmark {valued} has margins and {bare} has none, so their Use tables are at different prices and "
                f"were not blended. The reference for Use is {second if self.use_share else first} alone."
            )
            findings.append(Finding("reference_valuation", "", 0.0, message))
        for table in tables:
            hidden = (self.new(each, table)[lambda value: value.isna()].index for each in (self.earlier, self.later))
            if len(cells := pd.Index.union(*hidden)):
                message = (
                    f"Cells that may have been suppressed in {first} or {second} come from the other benchmark alone. "
                    f"Those suppressed in both give no pattern to reference_{table}."
                )
                amount = self.blended(table).reindex(cells).abs().sum()
                findings.append(Finding("reference_suppressed", f"reference_{table}", amount, message))
        borrowed = {f"reference_{table}": as_reference(self.blended(table)) for table in tables}
        return replace(
            inputs,
            extracts={**inputs.extracts, **borrowed},
            reference_margins=self.margin_rules() if "use" in tables else None,
            findings=(*inputs.findings, *findings),
        )
