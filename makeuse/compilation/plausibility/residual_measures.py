"""Residual imports and surplus against what is expected of them.

A residual takes up every error in its line, so that is where errors show. The 1974 Nova Scotia study found its own
this way ("Constructing the Tables").
"""

import pandas as pd

from makeuse.compilation.estimates import RESIDUAL
from makeuse.compilation.plausibility.deviations import Measured, log_ratio, measured, usual_deviation, within_factor
from makeuse.compilation.plausibility.evidence import Evidence
from makeuse.core.code_columns import cells_of, is_among
from makeuse.core.identities import Limits
from makeuse.core.kinds import ADJUSTMENT_KINDS

_NO_IMPORTS = "No imports are residuals."
_NO_SURPLUS = "No surplus is a residual."
# A residual is uncertain by at least this share of its line, so small imports are not compared as bare ratios.
_UNCERTAIN = 0.05


def _sums(cells: pd.DataFrame, table: str, by: str, among: pd.Index | None = None) -> pd.Series:
    """A table's sums by `item` or by `owner`, over some codes of the other."""
    own = cells_of(cells, table)
    if among is not None:
        own = own[is_among(own["owner" if by == "item" else "item"], among)]
    return own.groupby(by)["value"].sum()


def _residual_imports(evidence: Evidence) -> pd.DataFrame:
    """Imports and output, now and in the reference, of each commodity whose imports are a residual."""
    cells, categories = evidence.cells, evidence.codes.of_kind("final_demand", "imports")
    is_product = ~cells["item"].isin(evidence.codes.of_kind("commodities", *ADJUSTMENT_KINDS))
    residual = cells.loc[(cells["source"] == RESIDUAL) & cells["owner"].isin(categories) & is_product, "item"].unique()
    columns = {
        "actual": -_sums(cells, "use", "item", categories),
        "output": _sums(cells, "make", "item"),
        "imports_then": -_sums(evidence.reference, "use", "item", categories),
        "output_then": _sums(evidence.reference, "make", "item"),
    }
    lines = pd.DataFrame({name: sums.reindex(residual, fill_value=0.0) for name, sums in columns.items()})
    compared = evidence.reference["owner"].isin(categories).any() & (lines["imports_then"] + lines["output_then"] > 0)
    return lines.assign(about="commodity", code=lines.index, compared=compared)


def imports_against_reference(evidence: Evidence) -> Measured:
    """Imports as a multiple of those expected.

    They are expected to keep either their ratio to the commodity's output or their place among all imports,
    whichever fits the other commodities better. Both are scaled by the median commodity, because a small region
    imports more of everything than a large one.
    """
    lines, settings = _residual_imports(evidence), evidence.settings
    if not lines["compared"].any():
        return "The reference has no imports to compare with." if len(lines) else _NO_IMPORTS
    lines = lines[lines["compared"]]
    growth = (lines["output"] / lines["output_then"]).where((lines["output"] > 0) & (lines["output_then"] > 0))
    fits: list[pd.DataFrame] = []
    for pattern in (lines["imports_then"] * growth.fillna(evidence.size_ratio), lines["imports_then"]):
        ratios = (lines["actual"] / pattern)[(pattern > 0) & (lines["actual"] > 0)]
        if len(ratios) > 2 or not fits:
            expected = pattern * (ratios.median() if len(ratios) > 2 else 1.0)
            floor = (_UNCERTAIN * (lines["output"].abs() + expected.abs())).clip(lower=1e-9 * evidence.gdp)
            ratio = (lines["actual"] + floor) / (expected.clip(lower=0) + floor)
            fits.append(lines.assign(expected=expected, measure=ratio, deviation=log_ratio(ratio).abs()))
    # The worst fifth is left out of the fit, as it may hold the very error that is sought.
    best = min(fits, key=lambda fit: fit["deviation"].nsmallest(len(fit) * 4 // 5).sum())
    usual = usual_deviation(best["deviation"], prior=0.2, most=0.6)
    beyond_noise = evidence.standout("commodity", best["actual"] - best["expected"])
    best = best.assign(against=evidence.reference_name, standout=(best["deviation"] / usual).clip(upper=beyond_noise))
    return measured(best, within_factor(settings.import_factor, settings.material, settings.standout), evidence.gdp)


def imports_in_one_lump(evidence: Evidence) -> Measured:
    """Imports as a share of supply. They stand out by their ratio to the average imports of the other commodities."""
    lines, settings = _residual_imports(evidence), evidence.settings
    if lines.empty:
        return _NO_IMPORTS
    imports = lines["actual"].clip(lower=0)
    others = ((imports.sum() - imports) / max(len(lines) - 1, 1)).clip(lower=1e-9 * evidence.gdp)
    lines = lines.assign(
        against="the other commodities' average",
        expected=others,
        amount=imports,
        measure=(imports / (imports + lines["output"].abs())).fillna(0.0),
        standout=imports / others,
    )
    lines = lines[~lines["compared"] & ~lines.index.isin(evidence.codes.of_kind("commodities", "non_competing"))]
    limits = Limits(0.0, settings.import_share, settings.import_lump, settings.standout)
    return measured(lines, limits, evidence.gdp, "Residual imports are compared with the reference instead.")


def imports_of_wrong_sign(evidence: Evidence) -> Measured:
    """Negative imports as a share of output. Unless the settings keep them, they are a gap instead."""
    lines, settings = _residual_imports(evidence), evidence.settings
    lines = lines[lines["actual"] < 0].assign(against="zero", expected=0.0)
    lines = lines.assign(measure=lines["actual"] / lines[["actual", "output"]].abs().max(axis=1))
    limits = Limits(settings.lowest_imports, 0.0, settings.material)
    return measured(lines, limits, evidence.gdp, "No residual imports have the wrong sign.")


def _residual_surplus(evidence: Evidence) -> pd.DataFrame:
    """Surplus and output of each industry whose surplus is a residual, and the reference's share where it has one."""
    cells, rows = evidence.cells, evidence.codes.of_kind("primary_inputs", "surplus")
    residual = pd.Index(cells.loc[(cells["source"] == RESIDUAL) & cells["item"].isin(rows), "owner"].unique())
    then = _sums(evidence.reference, "use", "owner", rows) / _sums(evidence.reference, "use", "owner")
    lines = pd.DataFrame(
        {
            "actual": _sums(cells, "use", "owner", rows).reindex(residual),
            "output": evidence.output.reindex(residual).abs(),
            "share_then": then[then.abs() <= 1].reindex(residual),
        }
    )
    # An industry with inputs and no output has lost all of them.
    share = lines["actual"] / lines["output"].where(lines["output"] > 0, lines["actual"].abs())
    return lines.assign(about="industry", code=lines.index, share=share.fillna(0.0))


def surplus_against_reference(evidence: Evidence) -> Measured:
    """Surplus's share of output, less its share in the reference."""
    lines, settings = _residual_surplus(evidence), evidence.settings
    reason = "The reference has no surplus to compare with." if len(lines) else _NO_SURPLUS
    lines = lines[lines["share_then"].notna()]
    points = lines["share"] - lines["share_then"]
    lines = lines.assign(
        against=evidence.reference_name,
        expected=lines["share_then"] * lines["output"],
        measure=points,
        standout=points.abs() / usual_deviation(points, prior=0.03, most=0.08),
    )
    limits = Limits(-settings.surplus_points, settings.surplus_points, settings.material, settings.standout)
    return measured(lines, limits, evidence.gdp, reason)


def surplus_range(evidence: Evidence) -> Measured:
    """Surplus's share of output, where the reference has none to compare it with."""
    lines, settings = _residual_surplus(evidence), evidence.settings
    reason = "Residual surplus is compared with the reference instead." if len(lines) else _NO_SURPLUS
    lines = lines[lines["share_then"].isna()].assign(against="zero", expected=0.0, measure=lambda own: own["share"])
    limits = Limits(settings.lowest_surplus, settings.highest_surplus, settings.material)
    return measured(lines, limits, evidence.gdp, reason)
