"""Backward and forward linkages, and the commodity-by-commodity inverse. All are of domestic flows."""

import numpy as np
import pandas as pd

from makeuse.core.schemas.analysis_tables import LINKAGES
from makeuse.models.national.open_model import OpenModel

# An index this near to 1 is 1.
_EVEN = 1 + 1e-9


def commodity_inverse(model: OpenModel) -> pd.DataFrame:
    """(I - SBD)^-1 of Poole (1995, 14), computed as I + SBLD from the inverse that is at hand."""
    found = model.domestic(model.technology, "industries") @ (model.inverse @ model.market_shares)
    fictive = model.translation.recipes.columns
    return (found + np.eye(len(found))).drop(index=fictive, columns=fictive)


def linkages(model: OpenModel) -> pd.DataFrame:
    """The `linkages` table. With A = DSB and output g, Ghosh's inverse is diag(g)^-1 L diag(g).

    Industries without output have none. A dummy industry passes demand on, but is not counted.
    """
    c = model.real.classifications
    counted = model.industries[model.output != 0].difference(c.dummies("industries"), sort=False)
    if counted.empty:
        return LINKAGES.empty()
    output, bought = model.output[counted], model.domestic(model.technology, "industries")
    shares, inverse = model.market_shares.loc[counted], model.inverse.loc[counted, counted]
    backward, forward = inverse.sum(), inverse @ output / output
    indexes = backward / backward.mean(), forward / forward.mean()
    pulls, feeds = (index > _EVEN for index in indexes)
    table = {
        "title": c.industries["title"][counted],
        "direct_backward": model.market_shares.sum() @ bought[counted],
        "backward": backward,
        "backward_index": indexes[0],
        "direct_forward": shares @ (bought @ model.output) / output,
        "forward": forward,
        "forward_index": indexes[1],
        "role": np.select([pulls & feeds, pulls, feeds], ["key", "backward", "forward"], "weak"),
    }
    return pd.DataFrame(table, counted).reset_index(names="industry")
