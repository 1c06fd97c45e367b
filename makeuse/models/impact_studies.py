"""Run a client's shock, phase by phase and region by region, in any of the models."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Generic

import pandas as pd

from makeuse.core.errors import Problem, RefusalError, listed, suggestion
from makeuse.core.schemas.model_tables import FIRST_ROUND, GENERAL_PRICES, SHOCK
from makeuse.core.words import plain, quoted
from makeuse.files.given_tables import Given, read_given
from makeuse.files.shock_files import StatedShock, read_shock
from makeuse.files.statements import Assumptions, Meaning
from makeuse.files.unit_words import physical_unit
from makeuse.models.extraction import extracted
from makeuse.models.impact_cautions import purchase_cautions, sign_cautions, size_cautions
from makeuse.models.impact_phases import with_phases
from makeuse.models.impact_reach import shock_reach
from makeuse.models.impact_results import Caution
from makeuse.models.impact_sums import R, added, scaled_ends, with_end, with_tables
from makeuse.models.national.indicators import MONEY
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.producers import Producers, jobs_account
from makeuse.models.national.shock_prices import PriceLevel, given_level, project_level
from makeuse.models.national.shock_valuation import in_parts
from makeuse.models.national.shocks import Shock, first_round_note
from makeuse.models.national.stated_changes import EXTRACTIONS, Change, stated_change
from makeuse.warehouse.builds import Build

PRICES = ("producers", "purchasers")


@dataclass(frozen=True)
class ShockOptions:
    """`unit` and `price_year` hold for the rows that state none. `inflation` is in per cent a year."""

    unit: str | None = None
    price_year: int | None = None
    results_year: int | None = None
    inflation: float | None = None
    price_index: Given | None = None


@dataclass(frozen=True, eq=False)
class Study(Generic[R]):
    """`models` gives a region's own models, with any idle codes that rows name, and `run` a shock's impact there.

    `regions` are those that rows may name. With `joined`, one model covers them all. `stored` gives a region's
    build and its models as they were published, for intervals. `first_round` has the shares that `run` applies.
    """

    home: NationalModels
    regions: Collection[str]
    models: Callable[[str, pd.DataFrame], NationalModels]
    run: Callable[[NationalModels, str, Shock], R]
    model: str
    prices: str
    options: ShockOptions
    root: Path | None = None
    satellite_units: Mapping[str, str] = field(default_factory=dict)
    joined: bool = False
    stored: Callable[[str], tuple[Build, NationalModels]] | None = None
    first_round: pd.DataFrame = field(default_factory=FIRST_ROUND.empty)

    def impact(self, shock: Given, warnings: Collection[str] = ()) -> R:
        if self.prices not in PRICES:
            raise RefusalError(f"There are no '{self.prices}' prices. Choose from {listed(PRICES)}.")
        doubts, options = list(warnings), self.options
        index = self._index(doubts)
        codes = self.home.open.tables.classifications.with_idle()
        stated = read_shock(shock, codes, self._assumed, self.prices, options.unit, options.price_year)
        doubts += stated.warnings
        rows, assumed = with_phases(self._with_regions(stated, doubts), stated.file)
        if (self.first_round["buyer"] == "").any() and (rows["commodity"] == "").all():
            doubts.append(
                "First-round shares without a buyer were not used, as the shock names no purchases. For an "
                "industry's inputs, write industries under `buyer`."
            )
        named = list(rows["region"].unique())
        models = {r: self.models(r, rows[rows["region"] == r]) for r in (self.regions if self.joined else named)}
        phases = {
            str(name): self._phase(own, models, stated.file, index, len(named) > 1)
            for name, own in rows.groupby("phase", sort=False)
        }
        unread = tuple(Caution("not_read", message) for message in doubts)
        phases = {
            name: replace(each, cautions=(*unread, *assumed.get(name, ()), *each.cautions))
            for name, each in phases.items()
        }
        if list(phases) == [""]:
            return phases[""]
        parts = list(phases.values())
        whole = added(parts)
        cautions = whole.cautions
        if sum(each.shock["event"].isin(EXTRACTIONS).any() for each in parts) > 1:
            message = "Contributions that are extracted in separate phases overlap, so do not add them up."
            cautions += (Caution("overlap", message),)
        timing = parts[0].timing if len(parts) == 1 else "once"
        return replace(
            whole,
            shock=pd.concat([each.shock for each in parts]).sort_values("line", kind="stable", ignore_index=True),
            phases=phases,
            cautions=cautions,
            regions=tuple(named),
            timing=timing,
            units=self._units(whole, timing),
        )

    @property
    def _year(self) -> int | None:
        return self.home.partition.year if self.home.partition else None

    @property
    def _assumed(self) -> Assumptions:
        region, year = self.home.partition or (None, None)
        has_margins = not self.home.open.tables.margins.empty
        return Assumptions(self.home.settings, region, year, self.regions, None, has_margins)

    def _index(self, doubts: list[str]) -> pd.Series | None:
        rate = self.options.inflation
        if rate is not None and not -50 <= rate <= 1000:
            raise RefusalError(f"Inflation of {rate:g}% a year cannot be meant. Give it in per cent, such as 2.5.")
        if rate and abs(rate) < 0.2:
            doubts.append(f"Inflation was read as {rate:g}% a year. For {100 * rate:g}%, give {100 * rate:g}.")
        for year in (self.options.price_year, self.options.results_year):
            if year is not None and not 1900 <= year < 2100:
                raise RefusalError(f"{year} is not a year from 1900 to 2099.")
        if self.options.price_index is None:
            return None
        given = self.options.price_index
        if isinstance(given, Mapping | pd.Series):
            given = pd.DataFrame(list(given.items()), columns=GENERAL_PRICES.names)
        codes = self.home.open.tables.classifications
        rows, _ = read_given(given, GENERAL_PRICES, codes, Assumptions(), doubts)
        return rows.set_index("year")["index"]

    def _with_regions(self, stated: StatedShock, doubts: list[str]) -> pd.DataFrame:
        rows, home = stated.rows, self._assumed.region or ""
        known = {plain(region): region for region in self.regions}
        meaning = Meaning(SHOCK, (), replace(self._assumed, regions=self.regions))
        found = {"": home}
        for text, own in rows[rows["region"] != ""].groupby("region"):
            name, line = str(text), int(own["line"].iloc[0])
            if name in self.regions or plain(name) in known:
                found[name] = name if name in self.regions else known[plain(name)]
            elif len(known) < 2 and rows["region"].nunique() == 1:
                found[name] = home
                if home and not meaning.is_own_region(name):
                    doubts.append(
                        str(Problem(f"The row says {quoted(name)}, but {meaning.region_clause}.", stated.file, line))
                    )
            elif meaning.is_own_region(name):
                found[name] = home
            else:
                advice = suggestion(name, self.regions) or f" Choose from {listed(self.regions, 20)}."
                raise RefusalError(
                    Problem(f"The model has no region {quoted(name)}.{advice}", stated.file, line, "region")
                )
        return rows.assign(region=rows["region"].map(found))

    def _level(self, models: NationalModels, index: pd.Series | None, year: int) -> PriceLevel | None:
        if models.partition is None:
            return None
        own = self.root and project_level(self.root, models.partition, year, models.open, models.settings)
        return own or given_level(models.partition.year, year, index, self.options.inflation)

    def _jobs(self, models: NationalModels) -> tuple[str, float] | None:
        return jobs_account(
            {name: self.satellite_units.get(name, "") for name in models.satellites["account"].unique()}
        )

    def _phase(
        self,
        rows: pd.DataFrame,
        models: Mapping[str, NationalModels],
        file: str,
        index: pd.Series | None,
        several: bool,
    ) -> R:
        phase, timing, shares = rows["phase"].iloc[0], rows["timing"].iloc[0], self.first_round
        changes = {
            str(region): stated_change(
                Producers(own := models[str(region)], self._jobs(own), file),
                members,
                self.model,
                self.prices,
                cache(partial(self._level, own, index)),
                set(shares.loc[shares["buyer"].isin(("", "industries")), "commodity"]),
            )
            for region, members in rows.groupby("region", sort=False)
        }
        groups = [changes] if self.joined else [{region: change} for region, change in changes.items()]
        results, cautions = [], []
        for group in groups:
            result = self._run(group, models, bool(rows["event"].isin(EXTRACTIONS).any()))
            cautions += self._cautions(result, group, models, several or self.joined)
            priced = self._repriced(result, group, models, index)
            if self.stored:
                ((region, change),) = group.items()
                priced = replace(priced, reaches=(shock_reach(*self.stored(region), change, result, priced),))
            result = priced
            if several and not self.joined:
                result = with_tables(result, partial(_with_region, next(iter(group))))
            results.append(result)
        whole = added(results)
        read = pd.concat([change.rows for change in changes.values()]).sort_values("line", kind="stable")
        valuations = rows["prices"].unique()
        prefix = f"{phase[:1].upper()}{phase[1:]}: " if phase else ""
        return replace(
            whole,
            prices=str(valuations[0]) if len(valuations) == 1 else self.prices,
            shock=read[[*SHOCK.names, "line", "reading"]].reset_index(drop=True),
            cautions=tuple(replace(each, phase=phase, message=prefix + each.message) for each in cautions),
            notes=(*whole.notes, first_round_note(self.home.open, shares)) if len(shares) else whole.notes,
            has_first_round=not shares.empty,
            regions=tuple(changes),
            timing=timing,
            price_year=self.options.results_year or self._year,
            units=self._units(whole, timing),
        )

    def _run(self, changes: Mapping[str, Change], models: Mapping[str, NationalModels], extracts: bool) -> R:
        def run(region: str, shock: Shock) -> R:
            return self.run(models[region], region, shock)

        shocks = {region: change.shock for region, change in changes.items()}
        result = extracted(run, shocks) if extracts else added([run(*each) for each in shocks.items()])
        return with_end(result, "goods_resold", sum(change.resold for change in changes.values()))

    def _cautions(
        self, result: R, changes: Mapping[str, Change], models: Mapping[str, NationalModels], named: bool
    ) -> list[Caution]:
        covered, table = models if self.joined else {region: models[region] for region in changes}, result.industries
        made = pd.concat([own.open.real.commodity_output for own in covered.values()]).groupby(level=0).sum()
        found = []
        for region, own in covered.items():
            rows, jobs = table[table["region"] == region] if self.joined else table, (self._jobs(own) or [None])[0]
            change = changes.get(region)
            cautions = [*size_cautions(own, rows, jobs, change.shock if change else None)]
            if change:
                cautions += result.cautions if region == next(iter(changes)) else ()
                cautions += [
                    *change.cautions,
                    *purchase_cautions(own, change.shock, made),
                    *sign_cautions(own, rows, jobs),
                ]
            prefix = f"{region}: " if named and len(self.regions) > 1 else ""
            found += [replace(each, region=region, message=prefix + each.message) for each in cautions]
        return found

    def _repriced(
        self, result: R, changes: Mapping[str, Change], models: Mapping[str, NationalModels], index: pd.Series | None
    ) -> R:
        """Output moves with its own prices, and all other money with the general level. Quantities stay."""
        year, first = self.options.results_year, next(iter(changes))
        if year is None or year == self._year:
            return result
        levels = {}
        for region in models if self.joined else changes:
            if (level := self._level(models[region], index, year)) is None:
                raise RefusalError(
                    f"Nothing takes the results from the prices of {self._year or 'the tables'} to those of {year}. "
                    "Give a rate with --inflation, or an index that has both years with --price-index."
                )
            levels[region] = level

        def change(name: str, table: pd.DataFrame) -> pd.DataFrame:
            factors, regions = pd.Series(1.0, table.index), table.get("region", pd.Series(first, table.index))
            for region, level in levels.items():
                rows = table[regions == region]
                own = pd.Series(level.general, rows.index)
                if name == "industries":
                    own = rows["industry"].map(level.industries).where(rows["indicator"] == "output").fillna(own)
                    own = own.where(rows["indicator"].isin(MONEY), 1.0)
                elif name == "commodities":
                    own = rows["commodity"].map(level.inputs).fillna(own)
                factors[rows.index] = own.astype(float)
            return table.assign(value=table["value"] * factors)

        value = math.fsum(
            row.value * levels[region].of(row.commodity, row.industry)
            for region, own in changes.items()
            for row in in_parts(models[region].open.tables, own.parts[~_is_cost(own.parts)])[0].itertuples()
        )
        result = scaled_ends(with_tables(result, change), levels[first].general)
        if abs(value - result.value) > 1e-9 * abs(value):
            result = with_end(result, "relative_prices", value - result.value)
        level = levels[first]
        note = f"Money is at {year} prices, {level.general:.4g} times those of {self._year}, by {level.source}."
        note += " Output has each industry's own index." * bool(len(level.industries))
        return replace(result, notes=(*result.notes, note))

    def _units(self, result: R, timing: str) -> dict[str, str]:
        names = list(result.industries["indicator"].unique())
        units = {name: self.satellite_units.get(name) or _unit_in(name) for name in names if name not in MONEY}
        if jobs := jobs_account(units):
            counted = "job-years" if timing == "once" else "jobs"
            units[jobs[0]] = {1.0: "", 1e3: "thousand ", 1e6: "million "}.get(jobs[1], f"{jobs[1]:g} ") + counted
        return {name: units.get(name, self.home.settings.unit) for name in names}


def _is_cost(rows: pd.DataFrame) -> pd.Series:
    return (rows["plant"] != "") & (rows["commodity"] != "")


def _with_region(region: str, _: str, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(region=region)[["region", *table.columns]]


def _unit_in(account: str) -> str:
    """The unit that ends an account's name, as in `co2_kt` or `water (m3)`."""
    if bracketed := re.search(r"\((.+)\)$", account):
        return bracketed[1]
    words = re.split(r"[_ ,]+", account)
    ends = (" ".join(words[start:]) for start in range(1, len(words)))
    return next((end for end in ends if physical_unit(end) or end.casefold() in ("mt", "tj", "gj", "gwh", "mwh")), "")
