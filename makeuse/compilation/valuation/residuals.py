"""Surplus and imports as residuals."""

from dataclasses import replace

import pandas as pd

from makeuse.compilation.estimates import DUMMY, ESTIMATED, REFERENCE, RESIDUAL, Estimates, line_sums, new_cells
from makeuse.compilation.regional.borrowed_trade import with_unsold_exported
from makeuse.compilation.regional.pooled_trade import with_pooled_trade
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import EXPORT_KINDS
from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.finding_kinds.kind_declarations import NOTE, Severity
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_cells
from makeuse.core.outcome import Outcome
from makeuse.core.printed_rounding import rounding_explains
from makeuse.core.schemas.regional_tables import SUPPLY_POOL
from makeuse.files.given_totals import line_totals, printed_precision
from makeuse.surveys.category_split import block_of, first_choice, shares_among

_NOISE = 1e-12


def derive_residuals(inputs: Inputs, valued: Valued) -> Outcome[Valued]:
    valued, surplus_findings = _with_surplus(inputs, valued)
    if len(inputs.extract(SUPPLY_POOL.name)):
        valued, imports = with_pooled_trade(inputs, valued)
        return Outcome(valued, findings=(*surplus_findings, *_above_own_use(valued.accounts, imports)))
    valued, export_findings = with_unsold_exported(inputs, valued)
    valued, import_findings = _with_imports(inputs, valued)
    return Outcome(valued, findings=(*surplus_findings, *export_findings, *import_findings))


def _with_surplus(inputs: Inputs, valued: Valued) -> tuple[Valued, list[Finding]]:
    estimates, codes = valued.estimates, valued.estimates.classifications
    surplus, use = codes.of_kind("primary_inputs", "surplus"), estimates.of("use")
    if surplus.empty:
        return valued, []
    places = estimates.residual_surplus()
    if (lacking := places.index[places.any(axis=1)]).empty:
        return valued, []
    output = line_totals(estimates.totals, "make", "row").combine_first(line_sums(estimates.cells, "make", "row"))
    output = output.reindex(lacking, fill_value=0.0)
    costs = line_sums(estimates.cells, "use", "col").reindex(lacking, fill_value=0.0)
    left = (output - costs)[lambda gap: gap.abs() > _NOISE * output.abs()]

    findings = [
        Finding(
            "negative_surplus", code, value, f"Its inputs exceed its output, leaving a surplus of {amount_text(value)}."
        )
        for code, value in left[left < 0].items()
    ]
    buyers = use.loc[use["row"].isin(codes.commodities.index) & (use["value"] != 0), "col"].unique()
    findings += [
        Finding("no_inputs", code, value, "Nothing says what it buys, so all that is left of its output is surplus.")
        for code, value in left[(left > 0) & ~left.index.isin(buyers)].items()
    ]
    shares = _shares(inputs, estimates, places, "row")
    cells = _residual_cells(inputs, shares.mul(left, axis=0).fillna(0.0).T)
    return replace(valued, estimates=estimates.with_cells(cells)), findings


def _residual_cells(inputs: Inputs, values: pd.DataFrame) -> pd.DataFrame:
    cells, alterability = to_cells(values, "row", "col"), inputs.settings.balancing.residual_alterability
    return new_cells("use", cells["row"], cells["col"], cells["value"], RESIDUAL, alterability)


def _shares(inputs: Inputs, estimates: Estimates, places: pd.DataFrame, axis: str) -> pd.DataFrame:
    """How each line's residual divides among its places, which are columns of imports or rows of surplus.

    It follows the reference, or else what their totals leave, or else goes to the place that is reported least.
    """
    if len(places.columns) < 2:
        return places.astype(float)
    reference, own = inputs.extract("reference_use"), estimates.of("use").groupby(axis)["value"]
    pattern = block_of(reference, *places.axes) if axis == "col" else block_of(reference, *places.T.axes).T
    room = line_totals(estimates.totals, "use", axis).reindex(places.columns)
    room -= own.sum().reindex(places.columns, fill_value=0.0)
    # Where nothing shows that the reported surplus is a part, every row is as good as another.
    counts = own.size().reindex(places.columns, fill_value=0) * bool(axis == "col" or estimates.open_surplus)
    return shares_among(places, pattern, room * room.notna().all(), first_choice(places, -counts))


def _excess_supply(accounts: Accounts) -> tuple[pd.Series, pd.Series]:
    """Each commodity's output less its uses at producers' prices, and the size of its line."""
    uses = accounts.use.loc[accounts.make.columns]
    return accounts.commodity_output - uses.sum(axis=1), accounts.make.abs().sum() + uses.abs().sum(axis=1)


def _with_imports(inputs: Inputs, valued: Valued) -> tuple[Valued, list[Finding]]:
    valued = _without_borrowed_imports(inputs, valued)
    if not valued.estimates.open_imports:
        return valued, []
    result, imports, excess = _residual_imports(inputs, valued)
    return result, _wrong_sign(inputs, result.accounts, excess) + _above_own_use(result.accounts, imports)


def _residual_imports(inputs: Inputs, valued: Valued) -> tuple[Valued, pd.Series, pd.Series]:
    """The estimates with residual imports, those imports, and the residuals of the wrong sign."""
    estimates, codes = valued.estimates, valued.estimates.classifications
    places = estimates.residual_imports().loc[lambda open_: open_.any(axis=1)]
    traded, shares = places.index, _shares(inputs, estimates, places, "col")
    rates = valued.rates.assign(input=valued.rates["commodity"], value=valued.rates["rate"])
    rate = (block_of(rates, *places.axes).fillna(0.0) * shares).sum(axis=1)
    # Offices enter some imports with the other sign, such as freight on imports, and the reference shows which.
    is_positive = block_of(inputs.extract("reference_use"), *places.axes).sum(axis=1) > 0
    policy = inputs.settings.imports.negative
    is_positive = (is_positive & (policy == "balance")) | traded.isin(codes.of_kind("commodities", "cif_fob"))
    # Margins on imports are demand for their suppliers, whose own residuals then change.
    imports, result = pd.Series(0.0, traded), valued
    for _ in range(len(codes.margins) + 2 if rate.any() else 1):
        excess, size = (series[traded] for series in _excess_supply(result.accounts))
        residual = imports + excess / (1 - rate).replace(0.0, 1.0)
        residual = residual.where(residual.abs() > _NOISE * size, 0.0)
        imports = residual.where((residual < 0) | is_positive | (policy == "keep"), 0.0)
        result = replace(valued, estimates=estimates.with_cells(_residual_cells(inputs, shares.mul(imports, axis=0))))
    return result, imports[imports != 0], residual[(residual > 0) & ~is_positive]


def _without_borrowed_imports(inputs: Inputs, valued: Valued) -> Valued:
    """A total of imports is shared out as in the reference, unless the commodities' own residuals add up to it."""
    estimates, cells = valued.estimates, valued.estimates.cells
    columns = estimates.classifications.import_columns
    borrowed = (cells["table_name"] == "use") & cells["col"].isin(columns) & (cells["source"] == REFERENCE)
    borrowed &= cells["ledger_lines"] == ""
    if not borrowed.any() or cells["source"].isin([DUMMY, ESTIMATED]).any():
        return valued
    opened = tuple({*estimates.open_imports, *cells.loc[borrowed, "col"]})
    trial = replace(valued, estimates=replace(estimates, cells=cells[~borrowed], open_imports=opened))
    result, _, excess = _residual_imports(inputs, trial)
    before, after = (line_sums(each.estimates.cells, "use", "col") for each in (valued, result))
    unit = printed_precision(inputs)
    fits = all(
        rounding_explains(before[code] - after.get(code, 0.0), before[code], int(borrowed.sum()), unit)
        for code in cells.loc[borrowed, "col"].unique()
    )
    return trial if fits and excess.empty else valued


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
                f"Residual imports have the wrong sign: output exceeds all uses for {listed(beyond)}. Look for missing "
                'exports or too high an output, or set negative = "balance" or "keep" under [imports].'
            )
    done = (
        "It was kept as a positive entry" if policy == "keep" else "Imports are zero and the gap goes to the balancer"
    )
    severity: Severity | None = NOTE if policy == "keep" else None
    return [
        Finding(
            "negative_imports",
            code,
            value,
            f"Output of {code} exceeds its uses by {amount_text(value)}. {done}.",
            severity,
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
            f"Residual imports exceed the region's own use by {amount_text(value)}: it exports more than it makes.",
        )
        for code, value in excess.items()
    ]
