"""What an export holds: one region, year and level, from the warehouse or from the public release."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import DETAIL, aggregate, grouping, joined_kinds
from makeuse.core.classifications import Classifications
from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.core.matrices import to_matrix
from makeuse.core.partitions import Partition, only, partitions_under
from makeuse.core.schemas.account_tables import LEVELS, MAKE, MARGINS, USE
from makeuse.core.schemas.declarations import Table
from makeuse.core.schemas.disclosure_tables import PUBLIC_TOTALS
from makeuse.core.schemas.model_tables import MULTIPLIERS, SATELLITES
from makeuse.core.schemas.release_schemas import CONTENTS, MARGIN_CODES, PUBLIC_MULTIPLIERS, PUBLIC_VOLUMES
from makeuse.core.schemas.valuation_tables import SUPPLY, USE_BASIC, VALUE_ADDED
from makeuse.core.schemas.volume_tables import CHAINED_VOLUMES, FISHER_VOLUMES, VOLUMES
from makeuse.core.settings import Settings
from makeuse.disclosure.public_tables import POOLS, PublishedLevel, totals_of
from makeuse.disclosure.readback import DAMAGE, damaged, model_folder, read_release
from makeuse.models.national.indicators import INCOMES
from makeuse.models.volumes.volume_series import volume_table
from makeuse.reports.confidential_mark import confidential_because
from makeuse.reports.workbooks.sheet_layout import PUBLIC_SOURCE
from makeuse.warehouse.builds import Build

_MODEL_TABLES = ("codes", "inverse", "input_coefficients")
# Fictive industries pay none of these, so the inverse, which leaves those industries out, misses nothing.
_FACTOR_INCOMES = ("gdp", "labour_income")


@dataclass(frozen=True, eq=False)
class Edition:
    """`totals` is by dimension and code, as in a release. NaN is suppressed, there and in `accounts`.

    `rounding` and `contents` are a release's alone. Those of release 0.1.0 were not rounded, and have none.
    `chains` has the warehouse's tables of chained volumes, by their formula. `valuation` has its supply, Use at basic
    prices and value added, at the detail level.
    """

    settings: Settings
    partition: Partition
    level: str
    source: str
    accounts: Accounts
    totals: pd.Series
    multipliers: pd.DataFrame
    satellites: pd.DataFrame = field(default_factory=SATELLITES.empty)
    confidential: str = ""
    joined_kinds: Mapping[str, list[str]] = field(default_factory=dict)
    rounding: float = 0.0
    contents: pd.DataFrame = field(default_factory=CONTENTS.empty)
    constant: PublishedLevel | None = None
    volumes: pd.DataFrame = field(default_factory=PUBLIC_VOLUMES.empty)
    chains: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    valuation: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def price_year(self) -> int:
        return int(self.volumes["price_year"].iloc[0])

    @property
    def is_public(self) -> bool:
        return self.source == PUBLIC_SOURCE


def warehouse_edition(build: Build, level: str) -> Edition:
    accounts = aggregate(build.accounts, level)
    satellites = build.table("satellites")
    if level == DETAIL:
        multipliers = build.table("multipliers")
    else:
        multipliers = build.table("level_multipliers", {"level": level})[MULTIPLIERS.names]
        owners = pd.concat([build.classifications.parents(name, level) for name in ("industries", "final_demand")])
        parents = satellites["industry"].map(owners)
        satellites = satellites.groupby(["account", parents])["value"].sum().reset_index()
    source = f"warehouse, version {build.manifest.version}"
    parts = (accounts, totals_of(accounts), multipliers, satellites)
    groups = grouping(build.classifications, level)
    parents = {code: parent for own in groups.values() for code, parent in own.items()}
    joined = {parents[code]: ["several"] for code in build.settings.model.joined_kinds if code in parents}
    joined |= joined_kinds(build.classifications, groups)
    edition = Edition(build.settings, build.partition, level, source, *parts, confidential_because(build), joined)
    # An earlier release's builds have none of these.
    held = [table for table in (SUPPLY, USE_BASIC, VALUE_ADDED) if table.name in build.manifest.tables]
    return replace(edition, valuation={t.name: build.table(t.name)[t.names] for t in held if level == DETAIL})


def with_constant_prices(edition: Edition, build: Build) -> Edition:
    """A warehouse edition with its build's tables at constant prices."""
    volumes = build.table(VOLUMES.name)
    if volumes.empty:
        raise RefusalError(
            f"{build.partition} has no tables at constant prices. They need [prices] in makeuse.toml, and a `prices` "
            "extract or figures at the previous year's prices."
        )
    cells = {name: build.table(f"{name}_constant") for name in ("make", "use", "use_purchasers", "margins")}
    constant = aggregate(Accounts.from_tables(build.classifications, cells), edition.level)
    chains = {"Laspeyres": build.table(CHAINED_VOLUMES.name), "Fisher": build.table(FISHER_VOLUMES.name)}
    if edition.level != DETAIL:
        # Chained parts do not add up, so a group has no chain, and no growth unless it is a code by itself.
        groups = grouping(build.classifications, edition.level)
        parents = pd.concat([groups["industries"], groups["final_demand"], pd.Series({"": ""})])
        alone = parents.index[~parents.duplicated(keep=False)]
        own = volumes[volumes["code"].isin(alone)].assign(code=lambda rows: rows["code"].map(parents))
        volumes = volume_table(edition.accounts, constant, int(volumes["price_year"].iloc[0]), None)
        volumes = volumes.drop(columns="growth").merge(own[[*VOLUMES.key, "growth"]], how="left")
        chains = {
            name: rows[rows["code"].isin(alone)].assign(code=lambda own: own["code"].map(parents))
            for name, rows in chains.items()
        }
    chains = {name: rows for name, rows in chains.items() if len(rows)}
    return replace(edition, constant=PublishedLevel(constant, totals_of(constant)), volumes=volumes, chains=chains)


def public_edition(public: Path, region: str | None, year: int | None, level: str) -> Edition:
    partitions = partitions_under(public)
    if not partitions:
        raise RefusalError(
            f"There is no public release in {public}. A build writes one when makeuse.toml has a [confidentiality] "
            "section."
        )
    home = only(partitions, region, year, "public release").under(public)
    levels = sorted(path.name for path in home.iterdir() if path.is_dir())
    if level not in levels:
        raise RefusalError(f"There is no level '{level}'. The levels are {listed(levels)}.{suggestion(level, levels)}")
    return release_edition(home / level)


def release_edition(folder: Path) -> Edition:
    """Nothing is read from outside the level's own folder, so nothing can be added to what was released."""
    level, (partition, about, published) = folder.name, read_release(folder)
    settings = Settings(name=str(about["name"]), currency=str(about["currency"]), scale=float(about["scale"]))
    *_, parts = read_release(model_folder(folder))
    codes = parts.accounts.classifications
    joined = joined_kinds(codes, grouping(codes, level)) if level in codes.levels else {}
    edition = Edition(
        settings, partition, level, PUBLIC_SOURCE, published.accounts, published.totals, MULTIPLIERS.empty()
    )
    edition = replace(edition, joined_kinds=joined, rounding=about["rounding"])
    if not (folder / f"{CONTENTS.name}.parquet").is_file():
        pooled = codes.primary_inputs.loc[parts.total("primary_inputs").isna(), "kind"]
        return replace(edition, multipliers=_public_multipliers(folder / "balanced", {*pooled}))
    try:
        return _with_further_tables(edition, folder)
    except DAMAGE:
        raise damaged(folder) from None


def _with_further_tables(edition: Edition, folder: Path) -> Edition:
    def read(table: Table, name: str = "") -> pd.DataFrame:
        return table.conform(pd.read_parquet(folder / f"{name or table.name}.parquet"))

    codes = replace(edition.accounts.classifications, margins=read(MARGIN_CODES).set_index("code").rename_axis(None))
    valued = {
        "make": read(MAKE),
        "use": read(USE),
        "use_purchasers": read(USE, "use_purchasers"),
        "margins": read(MARGINS),
    }
    edition = replace(
        edition,
        accounts=Accounts.from_tables(codes, valued),
        multipliers=read(PUBLIC_MULTIPLIERS),
        contents=read(CONTENTS),
    )
    if not (folder / f"{PUBLIC_VOLUMES.name}.parquet").is_file():
        return edition
    cells = {table.name: read(table, f"{table.name}_constant") for table in (MAKE, USE)}
    totals = read(PUBLIC_TOTALS, "totals_constant").set_index(list(PUBLIC_TOTALS.key))["value"]
    constant = PublishedLevel(Accounts.from_tables(codes, cells), totals)
    return replace(edition, constant=constant, volumes=read(PUBLIC_VOLUMES))


def _public_multipliers(folder: Path, pooled: set[str]) -> pd.DataFrame:
    """For a release that has no true multipliers: those of its inverse, without a dummy industry's output.

    `pooled` has the kinds of the primary inputs whose totals are hidden, and which are therefore one row.
    """
    if not (folder / "inverse.parquet").is_file():
        return MULTIPLIERS.empty()
    try:
        tables = {name: pd.read_parquet(folder / f"{name}.parquet") for name in _MODEL_TABLES}
    except DAMAGE:
        raise damaged(folder) from None
    codes = Classifications.from_tables(tables["codes"].assign(position=0, goes_to=""), LEVELS.empty())
    industries = codes.industries.index
    inverse = to_matrix(tables["inverse"], "industry", "driver", industries, industries)
    paid = to_matrix(tables["input_coefficients"], "input", "industry", codes.inputs, industries)
    rates = {"output": pd.Series(1.0, industries).mask(industries.isin(codes.dummies("industries")), 0.0)}
    pool = codes.primary_inputs["kind"].get(POOLS["primary_inputs"][0])
    for name in _FACTOR_INCOMES:
        # An income that is only a part of the pool cannot be measured.
        if all((kind in INCOMES[name]) == (pool in INCOMES[name]) for kind in pooled):
            rates[name] = paid.loc[codes.of_kind("primary_inputs", *INCOMES[name])].sum()
    direct = pd.DataFrame(rates).T
    total = direct @ inverse
    effects = pd.concat({"direct": direct, "indirect": total - direct, "total": total}, names=["effect", "indicator"])
    effects = effects[industries[industries.isin(tables["inverse"]["industry"])]].rename_axis(columns="industry")
    return effects.stack().rename("value").reset_index().assign(model="open")[MULTIPLIERS.names]
