"""What is said of the import matrix: how it was made, and which given figures it could not keep."""

from collections.abc import Iterator

import numpy as np

from makeuse.core.array_types import Flags, Floats
from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.printed_rounding import rounding_bound
from makeuse.core.schemas.import_tables import IMPORTED_USE
from makeuse.models.national.given_imports import GivenImports
from makeuse.models.national.import_allocation import ImportMarket
from makeuse.models.national.leakages import NOTABLE

# If more than this share of all that is given would have to move, the extract is not about these tables.
_MOST_MOVED = 0.5


def refuse_misfit(inputs: Inputs, market: ImportMarket, given: GivenImports, imported: Floats, totals: Floats) -> None:
    commodities, purchasers = market.axes
    stated, found = np.vstack([given.cells, given.totals]), np.vstack([imported, totals])
    gaps = np.nan_to_num(np.abs(found - stated))
    if np.maximum(gaps - given.unit, 0).sum() <= _MOST_MOVED * np.nansum(np.abs(stated)) + NOTABLE * market.room.sum():
        return
    row, column = np.unravel_index(gaps.argmax(), gaps.shape)
    code, buyer, rows = [*commodities, ""][row], purchasers[column], inputs.extract(IMPORTED_USE.name)
    lines = rows.loc[(rows["input"] == code) & (rows["purchaser"] == buyer), "line"].tolist()
    limits = (
        f"It buys {amount_text(market.use[row, column])} of it at producers' prices, and all imports of it are "
        f"{amount_text(market.imports[row])}"
        if code
        else f"Its purchases and the imports of each commodity lead to {amount_text(totals[column])}"
    )
    message = (
        f"These figures do not fit the balanced table. The furthest off is the {amount_text(stated[row, column])} "
        f"that {buyer} imports {f'of {code}' if code else 'in all'}. {limits}. Check the unit, the signs and the year."
    )
    raise RefusalError(inputs.problem(IMPORTED_USE.name, message, lines[0] if lines else None, "value"))


def cell_findings(market: ImportMarket, given: GivenImports, imported: Floats) -> Iterator[Finding]:
    commodities, purchasers = market.axes
    noise = NOTABLE * np.abs(market.use).sum(axis=1)
    cut = np.nan_to_num(given.cells - given.usable)
    for row, column in zip(*np.nonzero(np.abs(cut) > np.maximum(given.unit, noise)[:, None]), strict=True):
        message = (
            f"{purchasers[column]} is said to import {amount_text(given.cells[row, column])} of {commodities[row]}, "
            f"but buys {amount_text(market.use[row, column])} in the balanced table, at producers' prices. "
            f"The figure was taken as {amount_text(given.usable[row, column])}."
        )
        yield Finding(
            "imports_beyond_purchase", f"{commodities[row]} / {purchasers[column]}", cut[row, column], message
        )
    is_given = ~np.isnan(given.usable)
    moved = (np.abs(imported - np.nan_to_num(given.usable)) * (is_given | given.closed)).sum(axis=1)
    moved *= is_given.any(axis=1) | ~market.whole
    allowed = np.maximum([rounding_bound(count, given.unit) for count in is_given.sum(axis=1)], noise)
    for row in np.flatnonzero(moved > allowed):
        message = (
            f"Imports of {commodities[row]} are {amount_text(market.imports[row])} in the balanced table. Its cells "
            f"in imported_use come to {amount_text(np.nansum(given.usable[row]))}. To keep to the table, what is given "
            f"was moved by {amount_text(moved[row])}."
        )
        yield Finding("imported_use_moved", commodities[row], moved[row], message)
    if given.is_whole:
        for row in np.flatnonzero(~is_given.any(axis=1) & ~market.whole & (market.imports > allowed)):
            message = (
                f"imported_use is a whole matrix, but has no figure for {commodities[row]}. Its imports of "
                f"{amount_text(market.imports[row])} were estimated for each buyer."
            )
            yield Finding("imported_use_lacks_commodity", commodities[row], market.imports[row], message)


def total_findings(market: ImportMarket, given: GivenImports, totals: Floats) -> Iterator[Finding]:
    gaps = np.nan_to_num(totals - given.totals)
    terms = (~np.isnan(given.cells)).sum(axis=0) + 1
    allowed = np.maximum([rounding_bound(count, given.unit) for count in terms], NOTABLE * np.abs(totals))
    missed = [column for column in np.argsort(-np.abs(gaps), kind="stable") if abs(gaps[column]) > allowed[column]]
    if missed:
        amount, buyers = float(np.abs(gaps).sum()), market.axes[1]
        each = (f"{buyers[k]} has {amount_text(totals[k])} for {amount_text(given.totals[k])}" for k in missed)
        message = (
            "Buyers' totals in imported_use do not fit each commodity's imports, the purchases and the given cells. "
            f"They were missed by {amount_text(amount)} in all: {listed(each, 4)}."
        )
        yield Finding("import_totals_missed", buyers[missed[0]], amount, message)


def inferred_re_exports(market: ImportMarket, imported: Floats, unsaid: Flags) -> Iterator[Finding]:
    """`unsaid` marks the cells of which no figure, total or earlier share says that they import."""
    amounts = (imported * (unsaid & market.columns("exports"))).sum(axis=1) * ~market.whole
    if len(rows := np.flatnonzero(amounts > NOTABLE * market.room.sum(axis=1))):
        codes, amount = market.axes[0][rows[np.argsort(-amounts[rows], kind="stable")]], float(amounts[rows].sum())
        message = (
            f"Domestic buyers do not take all the imports of {listed(codes)}. "
            f"The other {amount_text(amount)} were taken to be exported again."
        )
        yield Finding("imports_left_to_exports", codes[0], amount, message)


def summary(inputs: Inputs, given: GivenImports, amounts: dict[str, float], earlier: str, moved: float) -> Finding:
    """`amounts` has the imports from each source, and `moved` is how far the given cells were moved in all."""
    words = {
        "given": "are given in imported_use" + ", a whole matrix whose blanks are zeros" * given.is_whole,
        "totals": "were fitted to buyers' totals" + f", starting from {earlier}" * bool(earlier),
        "earlier": f"follow {earlier}",
        "remainder": "were shared evenly among the other buyers of each commodity",
        "non_competing": "are non-competing, and so imported by all who buy them",
    }
    parts = [f"{amount_text(amounts[source])} {text}" for source, text in words.items() if amounts.get(source)]
    message = f"Of imports by buyer, {'; '.join(parts) or 'none is left to allocate'}."
    if moved:
        message += f" Given cells were moved by {amount_text(moved)} in all, rounding included."
    if inputs.settings.model.leakages == "none":
        message += ' With `leakages = "none"` the models do not use them.'
    return Finding("imports_by_buyer", "", 0.0, message)
