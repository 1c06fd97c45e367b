"""What a release holds beside Make and Use: purchasers' prices, margins, constant prices and multipliers."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from makeuse.core.aggregation import DETAIL
from makeuse.core.array_types import Floats
from makeuse.core.errors import RefusalError
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_matrix
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import MARGINS
from makeuse.core.schemas.import_tables import USE_IMPORTED
from makeuse.core.schemas.release_schemas import CONTENTS, MARGIN_CODES
from makeuse.disclosure import public_valuations, public_volumes
from makeuse.disclosure.controlled_rounding import within
from makeuse.disclosure.margin_flows import MarginFlows
from makeuse.disclosure.other_tables import free_direction, witness_rows
from makeuse.disclosure.public_files import RoundedRelease
from makeuse.disclosure.public_multipliers import multiplier_tables
from makeuse.disclosure.public_tables import PublishedLevel
from makeuse.disclosure.rounding_checks import inexact, rounding_residuals, too_fine
from makeuse.disclosure.rules import widest_share
from makeuse.models.national.national_models import NationalModels

CONSISTENT = Identity(
    "public_tables_agree",
    "In public figures, purchasers' values are producers' values plus margins, the tables at constant prices add up, "
    "and each table hides what Make and Use hide.",
)

_HIDDEN = "Figures are hidden to keep those of single enterprises confidential."
_VALUED = "A figure is hidden if it would help to work out a hidden cell."
_DEFLATED = "A figure is hidden if, with the price indexes, it would help to work out a hidden cell of either year."
_TOO_TELLING = "A figure is left out if even its first digits would help to work out a hidden cell."
_UNCHECKED = "The tables at constant prices could not be checked for disclosure."
_ONE_SHARE = (
    "Imports by buyer are not checked for disclosure. So the multipliers and the inverse of this release rest on one "
    "import share for each commodity."
)
# These go to the public, so they are fixed words that say nothing of the table at hand.
REASONS = {
    **dict.fromkeys(("make", "use", "totals"), _HIDDEN),
    **dict.fromkeys(("use_purchasers", "margins"), _VALUED),
    **dict.fromkeys(("make_constant", "use_constant", "totals_constant"), _DEFLATED),
    **dict.fromkeys(("multipliers", "volumes"), _TOO_TELLING),
}
NEVER_RELEASED = {
    "satellites": "Jobs and other satellite accounts, and their multipliers, are not checked for disclosure.",
    "household_spending": "Households by income group, and the model closed to them, are not checked for disclosure.",
    "margins_constant": "Margins and purchasers' values at constant prices are not checked for disclosure.",
}


def further_tables(
    release: RoundedRelease,
    witnesses: pd.DataFrame,
    inputs: Inputs,
    models: NationalModels,
    price_year: int | None,
) -> Outcome[None]:
    """`witnesses` is the audit's proof. `price_year` is None for a build without constant prices."""
    protection, rounded = release.protection, release.tables
    cells, unit = rounded.cells, rounded.unit
    flows, shifts = MarginFlows(protection.accounts, cells.detail), witness_rows(witnesses, cells.detail)
    direction = free_direction(rounded.equations, rounded.hidden[: len(cells.detail)])

    public, errors = _valuations(release, flows, direction)
    findings = [*too_fine(rounded, inputs), *inexact(errors, unit, "purchasers' prices and margins")]
    limits = dict.fromkeys(("make", "use", "totals"), within(rounded.errors, unit))
    limits |= dict.fromkeys(("use_purchasers", "margins"), within(errors, unit))
    public |= multiplier_tables(models, flows, shifts)
    lines, absent = [], dict(NEVER_RELEASED)
    if models.open.known_imports is not None:
        absent[USE_IMPORTED.name] = _ONE_SHARE
    try:
        if price_year is not None:
            deflation = public_volumes.deflation_to(price_year, inputs, flows.accounts)
            constant, true = public_volumes.constant_tables(deflation, flows, rounded, direction)
            share = widest_share(protection.sensitive.policy.rules)
            public |= public_volumes.volume_tables(deflation, flows, shifts, unit, share)
            for level, published in constant.levels.items():
                public |= {f"{level}/{name}_constant": t for name, t in published.to_tables().items() if name in limits}
            limits |= {f"{name}_constant": within(constant.errors, unit) for name in ("make", "use", "totals")}
            findings += inexact(constant.errors, unit, "constant prices")
            lines.append(rounding_residuals(constant, true, "constant prices:"))
    except RefusalError as reason:
        absent |= dict.fromkeys(("make_constant", "use_constant"), _UNCHECKED)
        findings.append(Finding("public_table_left_out", "use_constant", 0.0, f"{_UNCHECKED} {reason}"))
    for level, published in rounded.levels.items():
        own = published.to_tables() | {
            name: public[f"{level}/{name}"] for name in REASONS if f"{level}/{name}" in public
        }
        margins = published.accounts.classifications.margins
        public[f"{level}/{MARGIN_CODES.name}"] = MARGIN_CODES.conform(margins.rename_axis("code").reset_index())
        public[f"{level}/{CONTENTS.name}"] = _contents(own, limits, absent)
        lines.append(_disagreements(level, published, own, unit))
        findings += _left_out(own) if level == DETAIL else []
    return Outcome(None, findings=tuple(findings), measured={CONSISTENT: pd.concat(lines)}, public=public)


def _valuations(
    release: RoundedRelease, flows: MarginFlows, direction: Floats
) -> tuple[dict[str, pd.DataFrame], Floats]:
    """The tables, and the errors of rounding."""
    rounded, sensitive = release.tables, release.protection.sensitive.at_purchasers_prices
    if sensitive is None:
        tables = {
            f"{level}/use_purchasers": published.to_tables()["use"] for level, published in rounded.levels.items()
        }
        tables |= {f"{level}/margins": MARGINS.empty() for level in rounded.levels}
        return tables, rounded.errors[:0]
    return public_valuations.valuation_tables(flows, rounded, direction, sensitive)


def _nulls(table: pd.DataFrame) -> pd.Series:
    return table["value" if "value" in table else "constant"].isna()


def _contents(
    tables: Mapping[str, pd.DataFrame], limits: Mapping[str, float], absent: Mapping[str, str]
) -> pd.DataFrame:
    rows = []
    for name in (name for name in REASONS if name in tables):
        nulls = _nulls(tables[name])
        released = "whole" if not nulls.any() else "none" if nulls.all() else "part"
        limit = max(limits.get(name, np.nan), limits["use"] if name == "use_purchasers" else 0.0)
        rows.append((name, released, limit, REASONS[name] if nulls.any() else ""))
    rows += [(name, "none", np.nan, reason) for name, reason in absent.items()]
    return CONTENTS.conform(pd.DataFrame(rows, columns=CONTENTS.names))


def _left_out(tables: Mapping[str, pd.DataFrame]) -> list[Finding]:
    """For the office: how much each table hides beyond what it shares with Make or Use."""
    findings = []
    for name, like in (("use_purchasers", "use"), ("make_constant", "make"), ("use_constant", "use")):
        if name in tables and (more := int(_nulls(tables[name]).sum() - _nulls(tables[like]).sum())) > 0:
            message = f"The public {name} hides {more:,} more cells than {like}. {REASONS[name]}"
            findings.append(Finding("public_table_left_out", name, 0.0, message))
    for name in ("multipliers", "volumes"):
        if name in tables and (nulls := _nulls(tables[name])).any():
            message = f"{nulls.sum():,} of {len(nulls):,} detailed public {name} are null. {REASONS[name]}"
            findings.append(Finding("public_table_left_out", name, 0.0, message))
    return findings


def _disagreements(
    level: str, published: PublishedLevel, tables: Mapping[str, pd.DataFrame], unit: float
) -> pd.DataFrame:
    """Lines for `CONSISTENT`, from the tables as they will be written."""
    make, use, margins = published.accounts.make, published.accounts.use, tables["margins"]
    margins = margins.assign(receiver=margins["margin"].map(published.accounts.classifications.margins["goes_to"]))
    borne, received = (to_matrix(margins, row, "purchaser", *use.axes) for row in ("commodity", "receiver"))
    gaps = {"margins of hidden purchases": (use.isna() & borne.notna() & (borne != 0)).to_numpy().sum()}
    for name, like in (("use_purchasers", use), ("make_constant", make), ("use_constant", use)):
        if name in tables:
            matrix = to_matrix(tables[name], tables[name].columns[0], tables[name].columns[1], *like.axes)
            gaps[f"hidden cells in {name}"] = (like.isna() & matrix.notna()).to_numpy().sum()
    paid = to_matrix(tables["use_purchasers"], "input", "purchaser", *use.axes)
    gaps["purchasers' prices"] = ((paid - use - borne + received) / unit).round().abs().fillna(0.0).to_numpy().sum()
    return pd.DataFrame({"line": [f"{level} / {line}" for line in gaps], "residual": np.array([*gaps.values()], float)})
