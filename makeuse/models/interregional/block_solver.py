"""Solve Poole's (30) and (39) by block Gauss-Seidel, one region at a time, without forming the system's matrix.

Each region's own Leontief inverse solves its block exactly. The iteration is only over trade, which is a small part of
each round, so about a dozen sweeps reach the precision of a direct solve.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from makeuse.core.array_types import Floats
from makeuse.core.errors import RefusalError
from makeuse.models.interregional.trade_positions import ratio

MOST_SWEEPS = 5000
# An iteration whose steps have grown this much diverges.
EXPLODED = 1e12
# After these sweeps, the rounds still to come are added at once, as a geometric series (Aitken).
LEAPS = (4, 7, 10)


@dataclass(frozen=True, eq=False)
class BlockSystem:
    """x[a] = inverses[a] y[a] + receives[a] (sum over b of links[:, a, b] * sends[b] x[b]).

    For output, `sends` is B and `receives` is LD. For multipliers everything is transposed. `sends` may be sparse.
    """

    inverses: Sequence[Floats]
    receives: Sequence[Floats]
    sends: Sequence[Any]
    links: Floats

    def solve(self, given: Sequence[Floats], tolerance: float = 1e-13) -> list[Floats]:
        """`given` and the result have, for each region, its industries by any number of cases."""
        alone = [inverse @ y for inverse, y in zip(self.inverses, given, strict=True)]
        found = list(alone)
        if not self.links.any():
            return found
        sent, steps = self._sent(found), found
        weights = np.ascontiguousarray(self.links.transpose(1, 0, 2))[:, :, None, :]
        largest = np.max([np.abs(x).max(axis=0, initial=0.0) for x in alone], axis=0)
        for sweep in range(1, MOST_SWEEPS):
            settled, earlier, steps = True, steps, []
            for a, before in enumerate(found):
                found[a] = x = self.receives[a] @ (weights[a] @ sent)[:, 0]
                x += alone[a]
                sent[:, a] = self.sends[a] @ x
                steps.append(x - before)
                settled = settled and bool((np.abs(steps[a]) <= tolerance * (np.abs(x) + 1e-2 * largest)).all())
            if settled:
                return found
            if not all((np.abs(x[:, 0]) <= EXPLODED * largest[0]).all() for x in found):
                break
            if sweep in LEAPS:
                rest = _remainder(earlier, steps)
                found = [x + rest * step for x, step in zip(found, steps, strict=True)]
                sent = self._sent(found)
        raise RefusalError(
            "The interregional model is singular or unproductive: the rounds of spending between the regions do not "
            "die out. Look for industries that have no primary inputs and buy only from other regions."
        )

    def _sent(self, found: Sequence[Floats]) -> Floats:
        return np.stack([send @ x for send, x in zip(self.sends, found, strict=True)], axis=1)


def _remainder(earlier: Sequence[Floats], latest: Sequence[Floats]) -> Floats:
    """Aitken extrapolation: all further steps as a multiple of the latest. Zero unless they clearly converge."""
    shared, size = (
        np.sum([np.einsum("ic,ic->c", a, b) for a, b in zip(earlier, other, strict=True)], axis=0)
        for other in (latest, earlier)
    )
    rate = ratio(shared, size)
    return ratio(rate, np.where(np.abs(rate) < 0.8, 1 - rate, 0.0))
