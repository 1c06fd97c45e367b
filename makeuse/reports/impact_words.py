"""An impact in a client's words: rounded figures, a sentence to quote, and what each row of the shock was."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.errors import listed
from makeuse.core.settings import Settings
from makeuse.models.impact_results import ImpactResult, RegionalImpact, summary
from makeuse.models.money_words import money_text
from makeuse.models.national.indicators import MONEY
from makeuse.models.national.producers import jobs_account
from makeuse.reports.figures import MINUS, fixed

NO_UNIT = "unit not stated"
# Phases that have only their timing for a name.
_UNNAMED = {"once": "one-off", "yearly": "recurring"}


def rounded(value: float, digits: int = 3) -> str:
    """To some significant digits."""
    value = float(f"{value:.{digits}g}")
    return fixed(value, max(digits - 1 - math.floor(math.log10(abs(value))), 0)) if value else "0"


def jobs_text(jobs: float, digits: int = 3) -> str:
    """Whole jobs, and no more digits than are asked for."""
    if 1e-9 < abs(jobs) < 0.5:
        return "under 1" if jobs > 0 else f"0 to {MINUS}1"
    return fixed(float(f"{jobs:.{digits}g}" if abs(jobs) >= 10**digits else jobs), 0)


def row_label(row: Mapping[str, Any], codes: Classifications, coded: bool = True) -> str:
    """What a row of the shock names."""

    def titled(code: str, *dimensions: str) -> str:
        title = codes.titles(*dimensions).get(code, code)
        return str(title) if title == code or not coded else f"{code} {title}"

    what = titled(row["commodity"], "commodities", "primary_inputs") if row["commodity"] else ""
    if row["plant"]:
        return f"{row['plant']}: {what or 'output'}"
    if row["industry"]:
        verb = {"contribution": "Contribution", "closure": "Closure", "shop_sales": "Sales"}.get(row["event"], "Output")
        return f"{verb} of {titled(row['industry'], 'industries')}"
    if row["group"]:
        return f"Transfer to the group {row['group']}"
    return f"{row['commodity']} of the class {row['earnings_class']}".strip() if row["earnings_class"] else what


@dataclass(frozen=True, eq=False)
class Wording:
    """`impact` is one phase, or a shock that has none."""

    impact: ImpactResult
    settings: Settings
    codes: Classifications

    @cached_property
    def effects(self) -> pd.DataFrame:
        """Indicators by effects, over all regions."""
        return summary(self.impact.industries, "indicator")

    @cached_property
    def jobs(self) -> tuple[str, float] | None:
        """The account that counts jobs, and the jobs in one unit of it."""
        return jobs_account({name: unit for name, unit in self.impact.units.items() if name not in MONEY})

    @property
    def bounds(self) -> pd.DataFrame | None:
        """The 90% intervals, unless nothing is known of the cells' errors."""
        intervals = self.impact.intervals
        return intervals.bounds if intervals and intervals.has_known_error else None

    @property
    def jobs_noun(self) -> str:
        return "job-years" if self.impact.timing == "once" else "jobs"

    @property
    def leading(self) -> list[str]:
        """The indicators that matter most, in that order."""
        return ["gdp_basic_prices", *(self.jobs[:1] if self.jobs else ()), "labour_income", "output"]

    @property
    def place(self) -> str:
        regions = self.impact.by_region.index if isinstance(self.impact, RegionalImpact) else self.impact.regions
        return " and ".join(regions) if len(regions) < 3 else f"the {len(regions)} regions"

    def money(self, value: float) -> str:
        """An amount in the tables' unit, as `CAD 12.3 million`."""
        return MINUS * bool(value < 0) + money_text(self.settings, abs(value))

    def figure(self, indicator: str, value: float) -> str:
        """As it is quoted: to three digits, and jobs whole."""
        if self.jobs and indicator == self.jobs[0]:
            return jobs_text(value * self.jobs[1])
        return self.money(value) if indicator in MONEY else rounded(value)

    def span(self, indicator: str, low: float, high: float) -> str:
        """An interval, as `12.1 to 13.4 million`. Blank where rounding leaves it no width."""
        plain = replace(self, settings=replace(self.settings, currency=""))
        first, last = (plain.figure(indicator, end) for end in (low, high))
        if first == last:
            return ""
        word = last.rpartition(" ")[2]
        return f"{first.removesuffix(' ' + word) if word.isalpha() else first} to {last}"

    def sentence(self, phase: str = "") -> str:
        totals = self.effects.loc[self.leading, "total"]
        falls, events = bool((totals <= 0).all() and totals.any()), set(self.impact.shock["event"])
        is_mixed = not falls and bool((totals < 0).any())
        texts = [
            "+" * (is_mixed and value > 0) + self.figure(str(name), value if is_mixed else abs(value))
            for name, value in totals.items()
        ]
        added, *_, income, output = texts
        yearly = " a year" * (self.impact.timing == "yearly")
        subject, gdp = self._subject(phase), f"value added (GDP) in {self.place}"
        if is_mixed:
            jobs = f" {self.jobs_noun} by {texts[1]}," if self.jobs else ""
            rest = f"{jobs} labour income by {income} and output by {output}"
            return f"{subject} would change {gdp} by about {added}{yearly},{rest}."
        noun = self.jobs_noun.removesuffix("s") if texts[1] in ("1", "under 1") else self.jobs_noun
        rest = f"{texts[1]} {noun}, " * bool(self.jobs) + f"{income} of labour income and {output} of output"
        if falls:
            return f"{subject} would lower {gdp} by about {added}{yearly}, with a loss of {rest}."
        if events == {"contribution"}:
            verb = "accounts" if subject.startswith("The ") else "account"
            return f"{subject} {verb} for about {added}{yearly} of {gdp}, with {rest}."
        return f"{subject} would add about {added}{yearly} to {gdp}, and support {rest}."

    def _subject(self, phase: str) -> str:
        rows = self.impact.shock
        if set(rows["event"]) in ({"contribution"}, {"closure"}):
            titles = self.codes.industries["title"][rows["industry"].unique()]
            names = listed(titles).replace(", ", " and ") if len(titles) == 2 and "," not in "".join(titles) else ""
            names = titles.iloc[0] if len(titles) == 1 else names or f"these {len(titles)} industries"
            is_whole = rows["reading"].str.contains("whole output").all()
            if "closure" in set(rows["event"]):
                return (
                    f"The closure of the {names} industry"
                    if len(titles) == 1 and is_whole
                    else f"The closure in {names}"
                )
            if not is_whole:
                return f"The stated activity in {names}"
            return f"The {names} industry" if len(titles) == 1 else _first_up(names)
        if phase.casefold() in _UNNAMED:
            return f"The {_UNNAMED[phase.casefold()]} activity"
        if phase:
            return f"The {phase} phase" if "phase" not in phase.casefold() else _first_up(phase)
        return "The new plant" if rows["plant"].nunique() == 1 and rows["plant"].iloc[0] else "This change"


def interval_words(impact: ImpactResult) -> list[str]:
    """What the intervals count and leave out, or why there are none."""
    if (intervals := impact.intervals) is None:
        return []
    if not intervals.has_known_error:
        return [" ".join(("No interval is given.", *intervals.counted))]
    return [
        " ".join(("The 90% intervals count errors in the tables' cells.", *intervals.counted)),
        " ".join(("The intervals leave other errors out.", *intervals.left_out)),
    ]


def _first_up(text: str) -> str:
    return text[:1].upper() + text[1:]


def phase_heading(name: str, timing: str) -> str:
    if name.casefold() == timing:
        return _first_up(_UNNAMED.get(timing, "")) + {
            "once": " activity: in total",
            "yearly": " activity: each year",
        }.get(timing, "")
    return _first_up(name) + {"once": ": one-off, over the whole phase", "yearly": ": each year"}.get(timing, "")
