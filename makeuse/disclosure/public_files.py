"""Make and Use as files of `public/`, from tables whose protection has passed its audit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from makeuse.core.aggregation import DETAIL
from makeuse.core.findings import Finding
from makeuse.core.outcome import Outcome
from makeuse.core.settings import Settings
from makeuse.disclosure.controlled_rounding import within
from makeuse.disclosure.pinned_cells import unpinned
from makeuse.disclosure.protection import Protection
from makeuse.disclosure.public_models import balanced_tables, by_kind
from makeuse.disclosure.public_tables import BY_KIND, PublishedLevel
from makeuse.disclosure.rounded_tables import RoundedTables, round_tables, usable_unit
from makeuse.disclosure.rounding_checks import ROUNDED, inexact, rounding_residuals, too_coarse


@dataclass(frozen=True, eq=False)
class RoundedRelease:
    """`protection` hides all that `tables` do."""

    protection: Protection
    tables: RoundedTables


def public_files(protection: Protection, settings: Settings) -> Outcome[RoundedRelease | None]:
    """Make, Use and all that follows from them, each by its path, such as `detail/make`."""
    sensitive = protection.sensitive
    unit = usable_unit(sensitive.policy.rules.rounding, sensitive.cells)
    codes = {level: published.accounts.classifications for level, published in protection.release.items()}
    rounded = round_tables(sensitive.cells, codes, protection.hidden, sensitive.contributions.signs, unit)
    rounded, pinned = unpinned(rounded, sensitive)
    findings = [*too_coarse(rounded, len(pinned)), *inexact(rounded.errors, unit, "Make and Use")]
    numbers = {"scale": settings.scale, "rounding": unit, "within": within(rounded.errors, unit)}
    about = {"name": settings.name, "currency": settings.currency} | {k: f"{v:.12g}" for k, v in numbers.items()}
    public: dict[str, pd.DataFrame] = {}
    for level in codes:
        tables, remarks = _level_tables(level, rounded.levels, pd.DataFrame([about]), settings, unit)
        public |= {f"{level}/{name}": table for name, table in tables.items()}
        findings += remarks
    measured = {ROUNDED: rounding_residuals(rounded, protection.accounts)}
    release = RoundedRelease(replace(protection, hidden=rounded.hidden), rounded)
    return Outcome(release, findings=tuple(findings), measured=measured, public=public)


def _level_tables(
    level: str, release: Mapping[str, PublishedLevel], about: pd.DataFrame, settings: Settings, unit: float
) -> tuple[dict[str, pd.DataFrame], list[Finding]]:
    """One level's Make and Use, and all that is computed from their rounded figures alone."""
    published, parts = release[level], by_kind(release, level, unit)
    detail = release[DETAIL].accounts.classifications
    balanced, findings = balanced_tables(parts or published, level, detail, settings.model, unit)
    tables = {"about": about, **published.to_tables(), **{f"balanced/{name}": t for name, t in balanced.items()}}
    if parts:
        tables |= {f"{BY_KIND}/{name}": table for name, table in {"about": about, **parts.to_tables()}.items()}
    return tables, findings
