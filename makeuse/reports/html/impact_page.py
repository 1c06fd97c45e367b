"""The report of a shock, for a client."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.core.words import natural_order
from makeuse.models.impact_results import Impact, ImpactResult, RegionalImpact, summary
from makeuse.models.money_words import MULTIPLES
from makeuse.models.national.indicators import MONEY
from makeuse.models.national.stored_models import project_of
from makeuse.reports.confidential_mark import confidential_because
from makeuse.reports.destinations import drafted, refuse_misplaced
from makeuse.reports.figures import fixed
from makeuse.reports.html.blocks import Aside, Cell, Chart, Listing, Total
from makeuse.reports.html.charts import bars
from makeuse.reports.html.impact_assumptions import assumptions, for_client, shock_listing
from makeuse.reports.html.page_templates import render
from makeuse.reports.html.subject import largest
from makeuse.reports.impact_words import NO_UNIT, Wording, jobs_text, phase_heading, rounded
from makeuse.warehouse.builds import Build, open_build
from makeuse.warehouse.closed_folders import export_access

_MOST = 6
_FOLDERS = re.compile(r"(^|: )(?:[A-Za-z]:)?[^:]*[/\\](?=[^/\\:]+, line \d)")
_LABELS = {
    "gdp_basic_prices": "Value added (GDP)",
    "labour_income": "Labour income",
    "output": "Output",
    "taxes": "Taxes on products and production",
    "imports": "Imports",
}


class Headline(NamedTuple):
    """`marks` are the numbers of the warnings that concern it."""

    label: str
    figure: str
    remark: str
    interval: str
    marks: str


def write_impact_report(
    path: Path, root: Path, build: Build, impact: ImpactResult, shock_name: str, title: str | None = None
) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise RefusalError(f"The report is a web page, so its name must end in .html, which {path} does not.")
    refuse_misplaced(path, root)
    page = impact_report(build, impact, shock_name, title=title)
    # The page is closed to others if any region that it shows is confidential.
    strictest = max(_builds(build, impact), key=lambda each: bool(confidential_because(each)))
    with drafted(path, export_access(root, strictest)) as draft:
        draft.write_text(page, encoding="utf-8")


def impact_report(build: Build, impact: ImpactResult, shock_name: str, *, title: str | None = None) -> str:
    """`shock_name` is the shock's file, or its name in words, which then makes the title unless one is given."""
    codes, year = build.classifications.with_idle(), build.manifest.year
    whole = Wording(impact, build.settings, codes)
    parts: dict[str, ImpactResult] = {**impact.phases} if impact.phases else dict.fromkeys([""], impact)
    is_file = bool(re.search(r"\.[a-zA-Z][\w]{1,7}$", shock_name))
    phases = [_Phase(name, Wording(each, build.settings, codes)) for name, each in parts.items()]
    shown = {caution for phase in phases for caution in phase.words.impact.cautions}
    return render(
        "impact.html",
        title=title or _default_title("" if is_file else shock_name, whole.place),
        facts=(build.settings.name, f"{whole.place}, tables of {year}", f"money at {impact.price_year or year} prices"),
        confidential=next(filter(None, map(confidential_because, _builds(build, impact))), ""),
        tiles=(),
        sections=(),
        phases=phases,
        warnings=[caution.message for caution in impact.cautions if caution not in shown],
        shock=shock_listing(whole, build, shock_name * is_file),
        assumptions=assumptions(whole, year),
    )


def _default_title(name: str, place: str) -> str:
    if not name:
        return f"Economic impact in {place}"
    return f"Effects of {name}" if name[0].islower() else name


def _builds(build: Build, impact: ImpactResult) -> list[Build]:
    root, others = project_of(build), impact.by_region.index.difference([build.manifest.region, ""])
    return [build, *(open_build(root, region, build.manifest.year) for region in others)] if root else [build]


@dataclass(frozen=True, eq=False)
class _Phase:
    """The figures of one phase, or of a shock that has none."""

    name: str
    words: Wording

    @property
    def heading(self) -> str:
        return self.name and phase_heading(self.name, self.words.impact.timing)

    @property
    def sentence(self) -> str:
        return self.words.sentence(self.name)

    @property
    def warnings(self) -> list[str]:
        """Without the folders of the files that they name, which are no business of the client's."""
        return [for_client(_FOLDERS.sub(r"\1", message)) for message in self.words.impact.warnings]

    def _marks(self, indicator: str, with_general: bool = True) -> str:
        impact, general = self.words.impact, [indicator] * with_general
        concerning = {each.message for each in impact.cautions if indicator in (each.indicators or general)}
        return ", ".join(str(number) for number, text in enumerate(impact.warnings, 1) if text in concerning)

    def _is_jobs(self, indicator: str) -> bool:
        return self.words.jobs is not None and indicator == self.words.jobs[0]

    def _label(self, indicator: str) -> str:
        return self.words.jobs_noun.capitalize() if self._is_jobs(indicator) else _LABELS.get(indicator, indicator)

    @property
    def headlines(self) -> list[Headline]:
        words, yearly = self.words, self.words.impact.timing == "yearly"
        jobs = {"yearly": "for as long as it lasts", "once": "one job for one year"}.get(
            words.impact.timing, "for one year"
        )
        return [
            Headline(
                self._label(name),
                words.figure(name, words.effects.loc[name, "total"]),
                jobs if self._is_jobs(name) else "a year" if yearly else "in total",
                "" if (span := self._span(name)) is None else words.span(name, *span),
                self._marks(name),
            )
            for name in words.leading
        ]

    def _span(self, indicator: str) -> tuple[float, float] | None:
        if self.words.bounds is None:
            return None
        low, high = self.words.bounds.loc[indicator, ["low", "high"]]
        return (low, high) if low < high else None

    @cached_property
    def _multiple(self) -> tuple[float, str, int]:
        """What the tables' amounts are multiplied by, the unit that gives, and the decimals for three digits."""
        settings, names = self.words.settings, ["gdp_basic_prices", "output"]
        sizes = self.words.effects.loc[names].abs().max(axis=1) * settings.scale
        leading = float(sizes.iloc[0] or sizes.iloc[1] or 1.0)
        size, word = next((each for each in MULTIPLES if leading >= each[0]), MULTIPLES[-1])
        unit = f"{settings.currency} {word}".strip() or "currency"
        return settings.scale / size, unit, max(2 - math.floor(math.log10(leading / size)), 0)

    def _cell(self, indicator: str, value: float, effect: str = "") -> str:
        if self.words.jobs and self._is_jobs(indicator):
            # The jobs that a client stated come back as they were.
            is_stated = effect == "direct" and self.words.impact.shock["jobs"].notna().all()
            return jobs_text(value * self.words.jobs[1], 9 if is_stated else 3)
        if indicator not in MONEY:
            return rounded(value)
        return fixed(value * self._multiple[0], self._multiple[2])

    def _unit(self, indicator: str) -> str:
        if indicator in MONEY:
            return self._multiple[1]
        return "number" if self._is_jobs(indicator) else self.words.impact.units.get(indicator) or NO_UNIT

    @property
    def effects(self) -> Listing:
        table, leading = self.words.effects, self.words.leading
        has_bounds = self.words.bounds is not None
        others = ["taxes", "imports", *table.index.difference([*MONEY, *leading])]
        rows: list[tuple[Cell, ...]] = []
        for name in (*leading, *(name for name in others if table.loc[name].any())):
            values, marks = table.loc[name], self._marks(name, with_general=False)
            # A ratio of effects that pull opposite ways, or to a direct effect of next to nothing, would mislead.
            has_ratio = name in leading and (values * values["direct"] >= 0).all()
            has_ratio = has_ratio and abs(values["direct"]) > 0.02 * abs(values["total"])
            cells = (
                self._label(name) + f" (warning {marks})" * bool(marks),
                self._unit(name),
                *(self._cell(name, value, str(effect)) for effect, value in values.items()),
                *[" to ".join(self._cell(name, end) for end in self._span(name) or ())] * has_bounds,
                fixed(values["total"] / values["direct"], 2) if has_ratio else "",
            )
            rows.append(cells if name in leading else Aside(cells))
        headings = (
            "",
            "Unit",
            *(f"#{effect.capitalize()}" for effect in table),
            *["#90% interval"] * has_bounds,
            "#Multiplier",
        )
        note = "The multiplier is the total over the direct effect. Rounded figures may not add up."
        return Listing("", "", headings, rows, note)

    @property
    def details(self) -> list[list[Listing | Chart | None]]:
        second = self.words.jobs[0] if self.words.jobs else "output"
        return [
            [self._by_industry("gdp_basic_prices"), self._by_industry(second)],
            [self._regions(), self._households()],
        ]

    def _by_industry(self, indicator: str) -> Chart | None:
        rows, titles = self.words.impact.industries, self.words.codes.industries["title"]
        table = summary(rows[rows["indicator"] == indicator], "industry")
        table *= self.words.jobs[1] if self.words.jobs and self._is_jobs(indicator) else self._multiple[0]
        count = int((table["total"] != 0).sum())
        top = largest(table, "total", _MOST if count > _MOST + 1 else count)
        labels = [_industry_label(code, titles) for code in top.index]
        if count > len(top):
            top = pd.concat([top, table.drop(top.index).sum().to_frame().T])
            labels.append(f"{count - _MOST:,} others")
        effects = {effect.capitalize(): top[effect].tolist() for effect in top.columns.drop("total")}
        unit = self._unit(indicator) * (indicator in MONEY)
        return bars(f"{self._label(indicator)} by industry", unit, labels, effects, rounded)

    def _regions(self) -> Listing | None:
        impact, names = self.words.impact, self.words.leading
        table = impact.by_region[names].sort_values(names[0], key=abs, ascending=False)
        if len(table) < 2:
            return None
        spilled = isinstance(impact, RegionalImpact)
        rows: list[tuple[Cell, ...]] = [
            (f"{region}{' (spill-over)' * (spilled and region not in impact.regions)}", *map(self._cell, names, values))
            for region, *values in table.itertuples()
        ]
        rows.append(Total(("All regions", *map(self._cell, names, table.sum()))))
        return Listing("By region", f"money in {self._multiple[1]}", ("", *(f"#{self._label(n)}" for n in names)), rows)

    def _households(self) -> Listing | None:
        impact = self.words.impact
        if not isinstance(impact, Impact) or impact.households["group"].nunique() < 2:
            return None
        totals = impact.households[impact.households["effect"] == "total"]
        table = totals.pivot_table("value", "group", "indicator", "sum")[["income", "spending"]]
        groups = sorted(table.index, key=natural_order)
        rows = [
            (name.capitalize(), *(self._cell("gdp", table.loc[group, name]) for group in groups))
            for name in table.columns
        ]
        return Listing("Households by income group", self._multiple[1], ("", *(f"#{group}" for group in groups)), rows)


def _industry_label(code: str, titles: pd.Series) -> str:
    if code in titles:
        return str(titles[code])
    kind, _, name = code.removeprefix("(").partition(") ")
    return {"plant": name, "households": "Paid by households", "final demand)": "Paid by buyers"}.get(kind, code)
