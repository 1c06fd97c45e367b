"""The cells that would do most for the multipliers if they were surveyed."""

import numpy as np
import pandas as pd

from makeuse.core.schemas.account_tables import CELL_KEY
from makeuse.models.uncertainty.error_causes import TRADE_CORRELATION
from makeuse.models.uncertainty.error_model import ErrorModel
from makeuse.models.uncertainty.sensitivities import over

# Exact covariances are worked out for so many of the cells, at least, that matter most before the totals are known.
_CANDIDATES = 1500
MOST_RANKED = 1000


def survey_priorities(errors: ErrorModel, count: int, indicator: str = "output") -> pd.DataFrame:
    """Rows of `cell_errors`, each the best to learn after those before it.

    Learning x takes Cov(m, x)^2 / Var(x) off the variance of a multiplier m. Cells are ranked by the sum of that over
    the industries, each divided by |m| sd(m). `narrowed` is the share of the intervals' mean relative width that is
    gone with the cell and all before it. `deviation` is the cell's own, once the totals are known.
    """
    sensitivities, conditioned = errors.likeliest, errors.conditioned
    slopes, loads = sensitivities.slopes(indicator), sensitivities.loads(errors.model.inverse.to_numpy())
    common = errors.common(slopes, loads)
    variance = conditioned.variances(slopes, loads) + common**2
    dummies = errors.model.industries.isin(errors.model.tables.classifications.dummies("industries"))
    scale = over(
        (~dummies & (errors.model.output != 0)).to_numpy(float), sensitivities.totals.loc[indicator].abs().to_numpy()
    )
    width = np.sqrt(variance) @ scale

    # A residual is no figure that anyone could be asked for.
    deviation = errors.cells["deviation"].to_numpy()
    rough = conditioned.weighted_squares(slopes, loads, over(scale, np.sqrt(variance)))[errors.places]
    at = np.flatnonzero(deviation > 0)
    at = at[np.argsort(-rough[at], kind="stable")[: max(_CANDIDATES, 3 * count)]]
    with_results, among = conditioned.covariances(slopes, loads, *(each[at] for each in errors.places))
    shared = np.sqrt(TRADE_CORRELATION) * deviation[at] * errors.is_traded[at]
    with_results += np.outer(shared, common)
    among += np.outer(shared, shared)

    left, learnt = among.diagonal().copy(), np.zeros((min(count, len(at)), len(at)))
    chosen, narrowed = [], []
    for step in range(len(learnt) if width > 0 else 0):
        is_open = left > 1e-6 * deviation[at] ** 2
        gain = over(with_results**2 @ over(scale, np.sqrt(variance)), left * is_open)
        if gain[best := int(gain.argmax())] <= 1e-9 * width:
            break
        learnt[step] = (among[best] - learnt[:step, best] @ learnt[:step]) / np.sqrt(left[best])
        effect = with_results[best] / np.sqrt(left[best])
        with_results -= np.outer(learnt[step], effect)
        left -= learnt[step] ** 2
        variance = np.where(effect**2 < (1 - 1e-8) * variance, variance - effect**2, 0.0)
        chosen.append(best)
        narrowed.append(1 - np.sqrt(variance) @ scale / width)
    rows = errors.cells.iloc[at[chosen]][[*CELL_KEY, "cause", "value"]].reset_index(drop=True)
    return rows.assign(deviation=np.sqrt(among.diagonal()[chosen]), narrowed=np.array(narrowed, float))
