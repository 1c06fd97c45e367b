"""The change between two built years, decomposed in common codes and, where the project has them, constant prices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import pandas as pd

from makeuse.compilation.previous_year import changes_in
from makeuse.compilation.reclassification import Steps, carry_accounts, carry_cells, recoded
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import AXES, DIMENSIONS, Classifications
from makeuse.core.errors import RefusalError, listed
from makeuse.core.matrices import to_matrix
from makeuse.core.schemas.import_tables import IMPORT_SOURCES
from makeuse.core.schemas.volume_tables import VOLUMES
from makeuse.models.national.decomposition import PARTS, decomposed
from makeuse.models.national.national_models import NationalModels, national_models
from makeuse.warehouse.builds import Build, built, open_build

# A build, and whether its tables at constant prices are meant.
_Side = tuple[Build, bool]


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """`industries` has `indicator`, `industry`, `title`, `start`, the four parts, their sum `change`, and `end`."""

    region: str
    since: int
    until: int
    prices: str
    industries: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def totals(self) -> pd.DataFrame:
        """The whole economy, with a row for each indicator."""
        return self.industries.groupby("indicator", sort=False).sum(numeric_only=True)

    def __repr__(self) -> str:
        return f"Change in {self.region} from {self.since} to {self.until}, at {self.prices}\n{self.totals}"


def builds_since(root: Path, later: Build, since: int | None) -> list[Build]:
    """The region's builds from a year, or else from the one before, up to `later`."""
    region, until = later.partition
    years = sorted(p.year for p in built(root) if p.region == region and p.year < until)
    if not years:
        raise RefusalError(f"A decomposition needs two years, and {region} has none built before {until}.")
    if since is not None and since not in years:
        raise RefusalError(
            f"{since} is no built year of {region} before {until}. Choose from {listed(map(str, years))}."
        )
    return [*(open_build(root, region, year) for year in years if year >= (since or years[-1])), later]


def year_changes(root: Path, builds: list[Build], *, current_prices: bool = False) -> Decomposition:
    """From the first of these builds to the last. Those between serve only to chain previous years' prices."""
    first, last = builds[0], builds[-1]
    (region, since), until = first.partition, last.manifest.year
    links, prices = (None, "") if current_prices else _in_volume(builds)
    notes, warnings = [], []
    if links is None:
        links, prices = [((first, False), (last, False))], "current prices"
        remedy = "" if current_prices else " Give both years a `prices` extract, and set base_year under [prices]."
        warnings.append(
            "This is at current prices, so price changes are in every part: inflation shows as more demand and as "
            f"a lower intensity of jobs or emissions, and dearer inputs as technology.{remedy}"
        )
    used = list({side[0].manifest.year: side[0] for link in links for side in link}.values())
    if len({(build.settings.currency, build.settings.scale) for build in used}) > 1:
        raise RefusalError(f"{since} to {until} were built in different units. Run `makeuse build` on all of them.")
    if len(links) > 1:
        notes.append(
            "Each year's change is at the prices of the year before, and they are summed. So in money, `end` is "
            "`start` plus those changes, and no figure of the last year's tables."
        )
    steps = {build: changes_in(root, last.settings.reading, build.manifest.year, until) for build in used}
    codes = _all_codes([build.classifications for build in reversed(used)])
    held = [set(build.table("satellites")["account"]) for build in used]
    accounts = set.intersection(*held)
    if lacking := sorted(set.union(*held) - accounts):
        warnings.append(f"Not every year has the satellite account {listed(lacking)}, so it is left out.")
    known = [IMPORT_SOURCES.name in build.manifest.tables for build in used]
    by_buyer = all(known) and not any(is_constant for link in links for _, is_constant in link)
    if any(known) and not by_buyer:
        notes.append("Imports by buyer are not known for both years at these prices, so each commodity has one share.")
    pairs = [[_models(side, last, steps[side[0]], codes, accounts, by_buyer) for side in link] for link in links]
    warnings += _unmatched(pairs[0][0], pairs[-1][1], since, until)
    table = _summed([decomposed(*pair) for pair in pairs], codes)
    return Decomposition(region, since, until, prices, table, tuple(notes), tuple(warnings))


def _in_volume(builds: list[Build]) -> tuple[list[tuple[_Side, _Side]] | None, str]:
    """Pairs of tables at the same prices that lead from the first year to the last, and the name of those prices."""
    price_years = {build: set(build.table(VOLUMES.name)["price_year"]) for build in builds}

    def link(*ends: Build) -> tuple[int, tuple[_Side, _Side]] | None:
        shared = set.intersection(*({build.manifest.year, *price_years[build]} for build in ends))
        if not shared:
            return None
        year = min(shared)
        return year, ((ends[0], ends[0].manifest.year != year), (ends[1], ends[1].manifest.year != year))

    if direct := link(builds[0], builds[-1]):
        return [direct[1]], f"the prices of {direct[0]}"
    chain = [found[1] for ends in pairwise(builds) if (found := link(*ends))]
    return (chain, "the previous year's prices") if len(chain) == len(builds) - 1 else (None, "")


def _all_codes(years: list[Classifications]) -> Classifications:
    """Every year's codes. The first year that has a code gives its title and kind."""
    frames = {name: pd.concat([codes.frame(name) for codes in years]) for name in DIMENSIONS}
    return Classifications(**{name: frame[~frame.index.duplicated()] for name, frame in frames.items()})


def _models(
    side: _Side, last: Build, steps: Steps, codes: Classifications, accounts: set[str], by_buyer: bool
) -> NationalModels:
    build, is_constant = side
    tables = build.accounts
    if is_constant:
        names = ("make", "use", "use_purchasers", "margins")
        tables = Accounts.from_tables(build.classifications, {name: build.table(f"{name}_constant") for name in names})
    satellites = recoded(build.table("satellites", {"account": accounts}), "industry", AXES["use"][1], steps)
    known = None
    if by_buyer:
        cells = carry_cells(build.table(IMPORT_SOURCES.name)[["input", "purchaser", "value"]], "use", steps)
        known = to_matrix(cells, "input", "purchaser", pd.Index(cells["input"].unique()), codes.purchasers)
    settings = last.settings
    if settings.model.leakages == "none":  # Imports would be negative demand, with no part of their own.
        settings = replace(settings, model=replace(settings.model, leakages="multiplicative"))
    return national_models(carry_accounts(tables, steps, codes), settings, satellites, known_imports=known)


def _unmatched(earlier: NationalModels, later: NationalModels, since: int, until: int) -> Iterator[str]:
    """What looks like a change in the economy, and may be one of codes or of coverage."""
    c = later.open.tables.classifications
    before, after = (models.open.tables for models in (earlier, later))
    lines = {
        "industries": (before.make.any(axis=1), after.make.any(axis=1)),
        "commodities": tuple(t.make.any() | t.use.loc[t.make.columns].any(axis=1) for t in (before, after)),
    }
    for name, (had, has) in lines.items():
        if len(codes := had.index[had != has].difference(c.dummies(name))):
            yield (
                f"The {name} {listed(codes)} have cells in only one of {since} and {until}. If their codes changed, "
                f"say how in concordances/{until}/changes.csv, or the change counts as demand and technology."
            )
    if len(c.dummies("industries")):
        yield "Some cells are suppressed, and a change in which ones are shows as technology."
    idle = {code for models in (earlier, later) for code in models.open.industries[models.open.output == 0]}
    first, last = (set(zip(m.satellites["account"], m.satellites["industry"], strict=True)) for m in (earlier, later))
    if gaps := sorted(f"{account} of {code}" for account, code in first ^ last if code not in idle):
        yield f"Only one of the years gives {listed(gaps)}. It is zero in the other, which shows as intensity."


def _summed(links: list[pd.DataFrame], codes: Classifications) -> pd.DataFrame:
    stacked = pd.concat([links[0], *(link.assign(start=0.0) for link in links[1:])])
    table = stacked.groupby(level=["indicator", "industry"], sort=False).sum()
    change = table[list(PARTS)].sum(axis=1)
    table = (table.assign(change=change, end=table["start"] + change) + 0.0)[table.any(axis=1)].reset_index()
    table.insert(2, "title", table["industry"].map(codes.titles("industries", "final_demand")))
    return table.sort_values(
        "indicator", key=lambda names: pd.Series(names.factorize()[0]), kind="stable", ignore_index=True
    )
