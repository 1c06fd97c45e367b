"""Two sets of tables on one valuation, so that they can be compared."""

from dataclasses import dataclass

import pandas as pd

from makeuse.core.accounts import Accounts, borne_and_supplied
from makeuse.core.errors import listed

# A supplier that only one table gives margins counts from this share of its row. Less is a new or ended margin.
_LEAST = 0.1


@dataclass(frozen=True, eq=False)
class CommonValuation:
    """Neither table has the margins that only one had. `removed` received those that both now have outside the price
    of goods, and `included` those that both have inside it.
    """

    before: Accounts
    after: Accounts
    removed: tuple[str, ...]
    included: tuple[str, ...]

    @property
    def note(self) -> str:
        """Empty if the two were at the same valuations anyway."""
        if not self.removed and not self.included:
            return ""
        ways = ((self.removed, "are taken out of prices in both"), (self.included, "are left in prices in both"))
        done = ", and those".join(f" that go to {listed(rows, 4)} {way}" for rows, way in ways if rows)
        return f"Only one of the two tables separates some margins or taxes. To compare them, those{done}."


def on_common_valuation(before: Accounts, after: Accounts) -> CommonValuation:
    """A table without a margin buys it from its supplier, or holds it in prices. The supplier's row shows which."""
    earlier, later = _one_sided(before, after), _one_sided(after, before)
    ways = earlier | later
    return CommonValuation(
        _dissolved(before, earlier),
        _dissolved(after, later),
        *(tuple(sorted(row for row, is_removed in ways.items() if is_removed == wanted)) for wanted in (True, False)),
    )


def as_valued_in(other: Accounts, own: Accounts) -> Accounts | None:
    """The other tables with purchasers' prices that mean what they do in `own`, or None if they cannot have them."""
    return None if any(_one_sided(own, other).values()) else _dissolved(other, _one_sided(other, own))


def _received(accounts: Accounts) -> pd.Series:
    receivers = accounts.margins["margin"].map(accounts.classifications.margins["goes_to"])
    return accounts.margins["value"].groupby(receivers).sum().loc[lambda sums: sums != 0]


def _one_sided(own: Accounts, other: Accounts) -> dict[str, bool]:
    """The rows that receive margins in `own` alone, and whether `other` has those margins in them already."""
    ours, theirs = _received(own), _received(other)
    is_taxed = theirs.index.isin(other.classifications.primary_inputs.index).any()
    scale = own.make.to_numpy().sum() / (other.make.to_numpy().sum() or 1.0)
    ways = {}
    for row in ours.index.difference(theirs.index):
        is_commodity = row in own.make.columns
        direct, held = (
            each.use_purchasers.reindex([row]).clip(lower=0 if is_commodity else None).sum(axis=1)[row]
            for each in (own, other)
        )
        is_removed = abs(scale * held - direct - ours[row]) < abs(scale * held - direct)
        if is_commodity:
            counts = row in other.make.columns and abs(ours[row]) > _LEAST * abs(direct + ours[row])
        else:
            counts = is_removed or not is_taxed  # Beside other taxes that are margins, this one is simply new.
        if counts or theirs.empty:
            ways[row] = bool(is_removed)
    return ways


def _dissolved(accounts: Accounts, ways: dict[str, bool]) -> Accounts:
    if not ways:
        return accounts
    codes = accounts.classifications
    suppliers = accounts.margins["margin"].map(codes.margins["goes_to"])

    def moved(is_removed: bool) -> pd.DataFrame:
        rows = [row for row, way in ways.items() if way == is_removed]
        borne, supplied = borne_and_supplied(codes, accounts.margins[suppliers.isin(rows)])
        return supplied - borne

    kept = accounts.margins[~suppliers.isin(list(ways))]
    return Accounts(codes, accounts.make, accounts.use - moved(False), accounts.use_purchasers + moved(True), kept)
