"""Allocate each commodity's imports to its buyers: given cells first, and the rest by the odds rule."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from makeuse.core.accounts import Accounts
from makeuse.core.array_types import Flags, Floats
from makeuse.core.classifications import INVENTORY_KINDS, SUPPLY_KINDS
from makeuse.models.national.leakages import wholly_imported

# Shares of 0 and 1 have no odds. This near to them, a cell moves only when all the others have reached their limits.
_EDGE = 1e-12
_DUST = 1e-9
_HALVINGS = 64


@dataclass(frozen=True, eq=False)
class ImportMarket:
    """The balanced table's commodity rows, as arrays of commodities by purchasers."""

    accounts: Accounts

    @property
    def axes(self) -> tuple[pd.Index, pd.Index]:
        return self.accounts.classifications.commodities.index, self.accounts.classifications.purchasers

    def frame(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, *self.axes)

    def columns(self, *kinds: str) -> Flags:
        return np.asarray(self.axes[1].isin(self.accounts.classifications.of_kind("final_demand", *kinds)))

    @cached_property
    def use(self) -> Floats:
        return np.asarray(self.accounts.use.loc[self.axes], float)

    @cached_property
    def whole(self) -> Flags:
        """The commodities of which every purchase is imported."""
        return np.asarray(self.axes[0].isin(wholly_imported(self.accounts)))

    @cached_property
    def imports(self) -> Floats:
        """Imports of the wrong sign are a demand on domestic output, where there is any, and go to no buyer."""
        net = -self.use[:, self.columns("imports")].sum(axis=1)
        return np.asarray(np.where(self.whole, net, np.maximum(net, 0)))

    @cached_property
    def room(self) -> Floats:
        """The most that each cell can import."""
        return np.asarray(np.maximum(self.use, 0) * ~self.columns(*SUPPLY_KINDS))

    @cached_property
    def is_net(self) -> Flags:
        """The cells that are purchases less sales, so that their imported part may have any size or sign."""
        return np.asarray((self.use < 0) | self.columns(*INVENTORY_KINDS))

    @cached_property
    def hidden_room(self) -> Floats:
        """For the negative cells of final demand, which may hide imports, as households' net spending abroad does."""
        buys = ~self.columns(*SUPPLY_KINDS) & ~self.axes[1].isin(self.accounts.make.index)
        negative = np.maximum(-self.use, 0) * buys
        return np.asarray(negative * ratio(self.imports, negative.sum(axis=1))[:, None])


def ratio(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.zeros(np.shape(part)), where=whole != 0))


def by_odds(room: Floats, shares: Floats, totals: Floats) -> Floats:
    """Each cell gets room x p w / (1 + p w), where w is the odds of its share, and p meets the total of its row."""
    found = np.where((totals >= room.sum(axis=1))[:, None], room, 0.0)
    rows, columns = np.nonzero(room * ((totals > 0) & (totals < room.sum(axis=1)))[:, None])
    sizes, odds = room[rows, columns], logit(np.clip(shares[rows, columns], _EDGE, 1 - _EDGE))
    factor, step = np.zeros(len(totals)), 64.0
    for _ in range(_HALVINGS):
        reached = np.bincount(rows, sizes * expit(odds + factor[rows]), len(totals))
        factor, step = factor + step * np.sign(totals - reached), step / 2
    parts = sizes * expit(odds + factor[rows])
    parts[(parts < _DUST * sizes) & (parts < _DUST * totals[rows])] = 0.0
    found[rows, columns] = np.minimum(
        parts * ratio(totals, np.bincount(rows, parts, len(totals)).astype(float))[rows], sizes
    )
    return found


def allocated(market: ImportMarket, given: Floats, closed: Flags, earlier: Floats) -> tuple[Floats, Floats]:
    """The import matrix, and the imports that no buyer has room for.

    `given` and the `earlier` shares are NaN where unknown. A `closed` cell is said to have no imports. Where given
    cells exceed a commodity's imports they are scaled down. Otherwise the rest goes, as far as each has room, to:
    re-exports, the other domestic buyers, exports, negative cells, the given cells, and last those said to have none.
    """
    is_given, room = ~np.isnan(given), market.room
    found = np.nan_to_num(given)
    positive = np.maximum(found, 0)
    found -= positive * ratio(np.maximum(found.sum(axis=1) - market.imports, 0), positive.sum(axis=1))[:, None]
    rest = np.where(market.whole, 0.0, np.maximum(market.imports - found.sum(axis=1), 0))

    is_open, even = ~is_given & ~closed, np.full(room.shape, 0.5)
    exports, re_exports, has_share = market.columns("exports"), market.columns("re_exports"), ~np.isnan(earlier)
    weights = room * (has_share & ~exports & ~re_exports)
    mean = ratio((weights * np.nan_to_num(earlier)).sum(axis=1), weights.sum(axis=1))[:, None]
    exporting = exports & (np.nan_to_num(earlier) > 0)
    raised = is_given & (found > 0) & (found <= room)
    steps = (
        (room * (is_open & re_exports), even),
        (room * (is_open & ~re_exports & (~exports | exporting)), np.where(has_share, earlier, mean)),
        (room * (is_open & exports & ~exporting), even),
        (market.hidden_room * is_open, even),
        (room * raised, ratio(found, room)),
        (room * (~is_open & (found == 0) & ~exports), even),
        (room * (~is_open & (found == 0) & exports), even),
    )
    for limits, shares in steps:
        before = (found * (limits > 0)).sum(axis=1)
        taken = np.clip(limits.sum(axis=1) - before, 0, rest)
        rows = taken > _EDGE * market.imports
        parts = by_odds(limits[rows], shares[rows], (before + taken)[rows])
        found[rows] = np.where(limits[rows] > 0, parts, found[rows])
        rest -= taken
    found[market.whole] = (market.use * ~market.columns("imports"))[market.whole]
    return found, rest
