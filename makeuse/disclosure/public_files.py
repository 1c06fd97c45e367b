"""The files of `public/`, from tables whose protection has passed its audit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from makeuse.core.aggregation import DETAIL
from makeuse.core.findings import Finding
from makeuse.core.outcome import Outcome
from makeuse.core.settings import Settings
from makeuse.disclosure.controlled_rounding import WHOLE
from makeuse.disclosure.protection import Protection
from makeuse.disclosure.public_models import balanced_tables, by_kind
from makeuse.disclosure.public_tables import BY_KIND, PublishedLevel
from makeuse.disclosure.rounded_tables import round_tables, usable_unit
from makeuse.disclosure.rounding_checks import ROUNDED, inexact, rounding_residuals, too_coarse


def public_files(protection: Protection, settings: Settings) -> Outcome[Protection]:
    """Every public table by its path, such as `detail/make`, and the protection as it is published."""
    sensitive = protection.sensitive
    unit = usable_unit(sensitive.policy.rules.rounding, sensitive.cells)
    codes = {level: published.accounts.classifications for level, published in protection.release.items()}
    rounded = round_tables(sensitive.cells, codes, protection.hidden, sensitive.contributions.signs, unit)
    findings = [*too_coarse(rounded), *inexact(rounded.errors, unit, "Make and Use")]
    within = unit * max(1.0, np.ceil(rounded.errors.max(initial=0.0) - WHOLE))
    numbers = {"scale": settings.scale, "rounding": unit, "within": within}
    about = {"name": settings.name, "currency": settings.currency} | {k: f"{v:.12g}" for k, v in numbers.items()}
    public: dict[str, pd.DataFrame] = {}
    for level in codes:
        tables, remarks = _level_tables(level, rounded.levels, pd.DataFrame([about]), settings, unit)
        public |= {f"{level}/{name}": table for name, table in tables.items()}
        findings += remarks
    measured = {ROUNDED: rounding_residuals(rounded, protection.accounts)}
    return Outcome(protection, findings=tuple(findings), measured=measured, public=public)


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
