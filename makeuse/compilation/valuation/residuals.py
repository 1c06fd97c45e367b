"""Surplus and imports as residuals."""

from dataclasses import replace

import pandas as pd

from makeuse.compilation.estimates import RESIDUAL, line_sums, new_cells
from makeuse.compilation.ledger import imports_are_reported
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import EXPORT_KINDS
from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.finding_kinds.kind_declarations import NOTE, Severity
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.files.given_totals import line_totals, printed_precision, rounding_explains

_NOISE = 1e-12


def derive_residuals(inputs: Inputs, valued: Valued) -> Outcome[Valued]:
    valued, surplus_findings = _with_surplus(inputs, valued)
    valued, import_findings = _with_imports(inputs, valued)
    return Outcome(valued, findings=(*surplus_findings, *import_findings))


def _with_surplus(inputs: Inputs, valued: Valued) -> tuple[Valued, list[Finding]]:
    estimates, codes = valued.estimates, valued.estimates.classifications
    surplus, use = codes.of_kind("primary_inputs", "surplus"), estimates.of("use")
    if surplus.empty:
        return valued, []
    lacking = estimates.lacking_surplus()
    output = line_totals(estimates.totals, "make", "row").combine_first(line_sums(estimates.cells, "make", "row"))
    output = output.reindex(lacking, fill_value=0.0)
    costs = line_sums(estimates.cells, "use", "col").reindex(lacking, fill_value=0.0)
    left = (output - costs)[lambda gap: gap.abs() > _NOISE * output.abs()]

    findings = [
        Finding(
            "negative_surplus", code, value, f"Its inputs pass its output, leaving a surplus of {amount_text(value)}."
        )
        for code, value in left[left < 0].items()
    ]
    buyers = use.loc[use["row"].isin(codes.commodities.index) & (use["value"] != 0), "col"]
    findings += [
        Finding("no_inputs", code, value, "Nothing says what it buys, so all that is left of its output is surplus.")
        for code, value in left[(left > 0) & ~left.index.isin(buyers)].items()
    ]
    cells = new_cells("use", min(surplus), left.index, left, RESIDUAL, inputs.settings.balancing.residual_alterability)
    return replace(valued, estimates=estimates.with_cells(cells)), findings


def _excess_supply(accounts: Accounts) -> tuple[pd.Series, pd.Series]:
    """Each commodity's output less its uses at producers' prices, and the size of its line."""
    uses = accounts.use.loc[accounts.make.columns]
    return accounts.commodity_output - uses.sum(axis=1), accounts.make.abs().sum() + uses.abs().sum(axis=1)


def _with_imports(inputs: Inputs, valued: Valued) -> tuple[Valued, list[Finding]]:
    estimates, codes = valued.estimates, valued.estimates.classifications
    categories, use = codes.of_kind("final_demand", "imports"), estimates.of("use")
    if categories.empty or imports_are_reported(estimates):
        return valued, []
    column, policy = min(categories), inputs.settings.imports.negative
    settled = {*use.loc[use["col"].isin(categories), "row"], *codes.of_kind("commodities", "fictive")}
    traded = codes.commodities.index.difference([*settled, *codes.dummies("commodities")])
    rate = valued.rates[valued.rates["purchaser"] == column].groupby("commodity")["rate"].sum()
    net_of_margins = (1 - rate.reindex(traded, fill_value=0.0)).replace(0.0, 1.0)

    # Margins on imports are demand for their suppliers, whose own residuals then change.
    imports, result = pd.Series(0.0, traded), valued
    for _ in range(len(codes.margins) + 2 if len(rate) else 1):
        excess, size = (series[traded] for series in _excess_supply(result.accounts))
        residual = (imports + excess / net_of_margins).where(lambda r, size=size: r.abs() > _NOISE * size, 0.0)
        imports = residual if policy == "keep" else residual.where(residual < 0, 0.0)
        kept = imports[imports != 0]
        cells = new_cells("use", kept.index, column, kept, RESIDUAL, inputs.settings.balancing.residual_alterability)
        result = replace(valued, estimates=estimates.with_cells(cells))
    accounts = result.accounts
    return result, _wrong_sign(inputs, accounts, residual[residual > 0]) + _above_own_use(accounts, kept)


def _wrong_sign(inputs: Inputs, accounts: Accounts, excess: pd.Series) -> list[Finding]:
    policy, unit = inputs.settings.imports.negative, printed_precision(inputs)
    if policy == "fail":
        terms = (accounts.use != 0).sum(axis=1) + (accounts.make != 0).sum()
        beyond = [
            f"{code} by {amount_text(value)}"
            for code, value in excess.items()
            if not rounding_explains(value, accounts.commodity_output[code], int(terms[code]), unit)
        ]
        if beyond:
            raise RefusalError(
                f"Residual imports have the wrong sign: output passes all uses for {listed(beyond)}. Look for missing "
                'exports or too high an output, or set negative = "balance" or "keep" under [imports].'
            )
    done = (
        "It was kept as a positive entry" if policy == "keep" else "Imports are zero and the gap goes to the balancer"
    )
    severity: Severity | None = NOTE if policy == "keep" else None
    return [
        Finding(
            "negative_imports", code, value, f"Its output exceeds its uses by {amount_text(value)}. {done}.", severity
        )
        for code, value in excess.items()
    ]


def _above_own_use(accounts: Accounts, imports: pd.Series) -> list[Finding]:
    abroad = accounts.classifications.of_kind("final_demand", "imports", *EXPORT_KINDS)
    re_exports = accounts.use[accounts.classifications.of_kind("final_demand", "re_exports")].sum(axis=1)
    own_use = accounts.use.drop(columns=abroad).clip(lower=0).sum(axis=1) + re_exports
    excess = (-imports - own_use[imports.index])[lambda e: e > 1e-9 * imports.abs()]
    return [
        Finding(
            "imports_exceed_use",
            code,
            value,
            f"Residual imports pass the region's own use by {amount_text(value)}: it exports more than it makes.",
        )
        for code, value in excess.items()
    ]
