"""The regions of one year, gathered from their builds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from makeuse.core.accounts import Accounts
from makeuse.core.array_types import Floats
from makeuse.core.errors import Problem, RefusalError, amount_text, listed, suggestion
from makeuse.core.findings import Finding
from makeuse.core.schemas.import_tables import IMPORT_SOURCES
from makeuse.core.schemas.regional_tables import ALL_REGIONS, TRADE
from makeuse.core.settings import Settings
from makeuse.models.national.households import Households
from makeuse.models.national.open_model import OpenModel, open_model
from makeuse.warehouse.builds import Build


@dataclass(frozen=True, eq=False)
class Economy:
    """One region. `trade` is what it reports having bought from the others, or None if it has no such extract."""

    accounts: Accounts
    satellites: pd.DataFrame
    trade: pd.DataFrame | None = None
    has_imports_by_buyer: bool = False
    households: Households = field(default_factory=Households)


@dataclass(frozen=True, eq=False)
class Economies:
    """`absent` regions have extracts for the year but no build. `among` is the known trade among the regions."""

    settings: Settings
    members: Mapping[str, Economy]
    national: Accounts | None = None
    absent: tuple[str, ...] = ()
    among: pd.Series | None = field(default=None, repr=False)

    @cached_property
    def regions(self) -> pd.Index:
        return pd.Index(sorted(self.members), dtype=str)

    @cached_property
    def commodities(self) -> pd.Index:
        """The commodities of all regions together. One region may have a dummy commodity that another lacks."""
        owns = (self.members[region].accounts.make.columns.tolist() for region in self.regions)
        return pd.Index(list(dict.fromkeys(code for own in owns for code in own)), dtype=str)

    @cached_property
    def models(self) -> dict[str, OpenModel]:
        settings = self.settings.model
        if settings.leakages == "none" and len(self.members) > 1:
            settings = replace(settings, leakages="multiplicative")
        return {region: open_model(self.members[region].accounts, settings) for region in self.regions}

    def stacked(self, by_region: Mapping[str, pd.Series]) -> Floats:
        """Commodities by regions."""
        columns = [by_region[region].reindex(self.commodities, fill_value=0.0) for region in self.regions]
        return np.column_stack(columns).astype(float)

    def flows(self, cells: pd.DataFrame) -> Floats:
        """Commodities by origins by destinations, from rows of region, commodity, origin and value."""
        known = cells[cells["origin"].isin(self.regions)]
        flows = np.zeros((len(self.commodities), len(self.regions), len(self.regions)))
        origins, destinations = (self.regions.get_indexer(known[side]) for side in ("origin", "region"))
        np.add.at(flows, (self.commodities.get_indexer(known["commodity"]), origins, destinations), known["value"])
        return flows

    def cells(self, flows: Floats, where: NDArray[np.bool_]) -> pd.DataFrame:
        commodity, origin, destination = np.nonzero(where)
        return pd.DataFrame(
            {
                "region": self.regions.take(destination),
                "commodity": self.commodities.take(commodity),
                "origin": self.regions.take(origin),
                "value": flows[where],
            }
        )

    @cached_property
    def reported(self) -> pd.DataFrame:
        """Every `trade` extract, with the buyer as `region`."""
        given = {region: each.trade for region, each in self.members.items() if each.trade is not None}
        parts = [rows[TRADE.names].assign(region=region) for region, rows in given.items()]
        return pd.concat([TRADE.empty().assign(region=""), *parts], ignore_index=True)

    def interregional(self, accounts: Accounts, *kinds: str) -> pd.Index:
        """The categories of these kinds that hold only trade among the regions."""
        categories = accounts.classifications.of_kind("final_demand", *kinds)
        return categories[categories.isin(self.settings.regions.interregional_categories)]


def gather(builds: Sequence[Build], settings: Settings, expected: Sequence[str] = ()) -> Economies:
    """`builds` are the current ones of a year, and `expected` the regions that have extracts for it."""
    by_region = {build.manifest.region: build for build in builds}
    if len({(build.settings.currency, build.settings.scale) for build in builds}) > 1:
        units = listed(f"{region} in {build.settings.unit or 'units'}" for region, build in by_region.items())
        raise RefusalError(f"The regions were built in different units: {units}. Run `makeuse build` on all of them.")
    settings = replace(settings, currency=builds[0].settings.currency, scale=builds[0].settings.scale)
    used = _codes_used(builds)
    national = by_region.pop(settings.regions.national or "", None)
    members = {
        region: Economy(
            _accounts(build, used),
            build.table("satellites"),
            build.table(TRADE.name) if TRADE.name in build.manifest.tables else None,
            IMPORT_SOURCES.name in build.manifest.tables,
            Households.from_tables(build.table),
        )
        for region, build in by_region.items()
    }
    absent = tuple(sorted({*expected} - {*members, settings.regions.national}))
    economies = Economies(settings, members, _accounts(national, used) if national else None, absent)
    _check_categories(economies)
    return economies


def _codes_used(builds: Sequence[Build]) -> set[str]:
    """Where codes without cells were left out, each region needs the others' too."""
    if not any(build.classifications.listed for build in builds):
        return set()
    return {code for build in builds for code in (*build.classifications.inputs, *build.classifications.purchasers)}


def _accounts(build: Build, used: set[str]) -> Accounts:
    """At producers' prices alone, which is all that the model reads."""
    codes = build.classifications.with_idle(used)
    return Accounts.from_tables(codes, {name: build.table(name) for name in ("make", "use")})


def _check_categories(economies: Economies) -> None:
    named = economies.settings.regions.interregional_categories
    for region, economy in economies.members.items() if named else ():
        c = economy.accounts.classifications
        allowed = c.of_kind("final_demand", "exports", "re_exports", "imports")
        for code in named:
            if code not in allowed:
                message = f"names '{code}', which is no exports or imports category of {region}."
                raise _bad_categories(message + suggestion(code, allowed))
        if len({kind == "imports" for kind in c.final_demand.loc[list(named), "kind"]}) < 2:
            raise _bad_categories("needs both an exports and an imports category.")


def _bad_categories(message: str) -> RefusalError:
    return RefusalError(Problem(f"[regions] interregional_categories {message}", "makeuse.toml"))


def coverage_findings(economies: Economies) -> dict[str, list[Finding]]:
    """By region: the regions, origins and commodities that the model leaves out, and settings that it overrides."""
    found: dict[str, list[Finding]] = {region: [] for region in (ALL_REGIONS, *economies.regions)}
    for region in economies.absent:
        message = f"{region} is not built, so it is left out and trade with it counts as foreign."
        found[ALL_REGIONS].append(Finding("region_left_out", region, 0.0, message))
    if economies.settings.model.leakages == "none" and len(economies.regions) > 1:
        message = 'Trade needs import shares, so this model has multiplicative leakages despite `leakages = "none"`.'
        found[ALL_REGIONS].append(Finding("leakages_needed", "", 0.0, message))
    if split := [region for region in economies.regions if economies.members[region].has_imports_by_buyer]:
        message = (
            f"The interregional model has one import share for each commodity. It does not use the imports by buyer of "
            f"{listed(split)}, and so differs from the open model there."
        )
        found[ALL_REGIONS].append(Finding("imports_by_buyer_unused", "", 0.0, message))
    outside = economies.reported[~economies.reported["origin"].isin(economies.regions)]
    for (region, origin), amount in outside.groupby(["region", "origin"])["value"].sum().items():
        message = (
            f"{region} bought {amount_text(amount)} from {origin}, which is not in the model. It counts as foreign."
        )
        found[region].append(Finding("origin_left_out", origin, amount, message))
    real = {
        region: set(c.commodities.index.difference(c.dummies("commodities")))
        for region, each in economies.members.items()
        for c in [each.accounts.classifications]
    }
    every: set[str] = set().union(*real.values())
    for region, own in real.items():
        if lacking := sorted(every - own):
            message = (
                f"{region} was built without the commodities {listed(lacking)}, which other regions have, "
                "so it trades none of them. Run `makeuse build` on all regions."
            )
            found[region].append(Finding("commodities_differ", lacking[0], 0.0, message))
    return found
