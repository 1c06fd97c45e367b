"""Where each region's purchases come from: Poole's R and import shares (1995, 17 to 19).

Each block of R is diagonal, so R is held as commodities by origins by destinations.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from makeuse.core.array_types import Floats
from makeuse.core.errors import RefusalError, listed
from makeuse.models.interregional.economies import Economies
from makeuse.models.interregional.trade_positions import positions, ratio


@dataclass(frozen=True, eq=False)
class Sourcing:
    """The origins of each region's imports. As in Poole, trade is for the buyer's own use and from the seller's supply.

    Only trade beyond those amounts is re-exported. `for_passing` gives the origins of the imports that a region exports
    again, and `for_use` those of its other imports; the `foreign` shares are the rest. Of a region's sales to other
    regions, it imported the share `resold`, and its industries supplied the share `made`.
    """

    economies: Economies
    for_use: Floats
    for_passing: Floats
    foreign_for_use: Floats
    foreign_for_passing: Floats
    resold: Floats
    made: Floats

    @cached_property
    def _relayed(self) -> tuple[np.ndarray, Floats]:
        """The commodities that pass through one region on their way to another, and (I - K)^-1 for each."""
        relay = self.for_passing * self.resold[:, None, :]
        chosen = np.flatnonzero(relay.any(axis=(1, 2)))
        circular = np.abs(np.linalg.eigvals(relay[chosen])).max(axis=1, initial=0.0) > 1 - 1e-9
        if circular.any():
            raise RefusalError(
                f"The regions only pass {listed(self.economies.commodities[chosen[circular]])} on to each other, and "
                "none of them makes it or buys it abroad. Check those rows of the `trade` extracts."
            )
        return chosen, np.asarray(np.linalg.inv(np.eye(relay.shape[1]) - relay[chosen]), float)

    def sales(self, used: Floats, passed: Floats) -> Floats:
        """What each origin sells, directly or through other regions, to meet each destination's imports."""
        sales = self.for_use * used[:, None, :] + self.for_passing * passed[:, None, :]
        chosen, rounds = self._relayed
        sales[chosen] = rounds @ sales[chosen]
        return sales

    def foreign(self, used: Floats, passed: Floats, sales: Floats) -> Floats:
        """The part of those imports that comes from abroad in the end, by the region that asked for them."""
        later = np.einsum("cod,co->cd", sales, self.resold * self.foreign_for_passing)
        return np.asarray(used * self.foreign_for_use + passed * self.foreign_for_passing + later)

    def flows(self, used: Floats, passed: Floats) -> Floats:
        """Every crossing of a border between regions that those imports call for."""
        passed = passed + self.sales(used, passed).sum(axis=2) * self.resold
        return self.for_use * used[:, None, :] + self.for_passing * passed[:, None, :]


def sourcing(economies: Economies, flows: Floats) -> Sourcing:
    held = positions(economies)
    bought, sold = flows.sum(axis=1), flows.sum(axis=2)
    origins = ratio(flows, bought[:, None, :])
    used = np.minimum(bought, held.used)
    passed = np.minimum(bought - used, held.passed)
    own = np.maximum(held.exports - held.passed, 0.0)
    resold = ratio(np.clip(sold - own, 0.0, held.passed), sold)
    use_share, passing_share = ratio(used, held.used), ratio(passed, held.passed)
    return Sourcing(
        economies,
        origins * use_share[:, None, :],
        origins * passing_share[:, None, :],
        1 - use_share,
        1 - passing_share,
        resold,
        (1 - resold) * ratio(held.made, own),
    )
