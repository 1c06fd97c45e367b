"""Design weights: how many establishments each return stood for when the sample was drawn."""

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.core.errors import RefusalError, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.words import quoted
from makeuse.surveys.plant_returns import MADE, Returns


def weights_on_rows(inputs: Inputs) -> tuple[pd.Series, Floats, list[Finding]]:
    """Each establishment's weight from the column `weight`, and each row's own as a multiple of that.

    The two differ where one flow, such as purchases, was asked of a smaller sample.
    """
    rows = inputs.extract("manufactures")
    given, plain = rows["weight"], np.ones(len(rows))
    if given.isna().all():
        return pd.Series(dtype=float), plain, []
    file, plant = inputs.files.get("manufactures", "manufactures"), rows["establishment"]
    by_flow = given.groupby([plant, rows["flow"]], observed=True, sort=False)
    weight = by_flow.transform("max")
    if (varying := given < weight).any():
        row = rows[varying].iloc[0]
        message = (
            f"{file}, line {row['line']}: the column `weight` differs among the {row['flow']} of the establishment "
            f"{quoted(row['establishment'])}, so it is no sampling weight. It was not applied to any return."
        )
        return pd.Series(dtype=float), plain, [Finding("weights_not_applied", "manufactures", 0.0, message, cause=file)]
    if (given < 0).any():
        line = rows.loc[given < 0, "line"].min()
        raise RefusalError(inputs.problem("manufactures", "A sampling weight cannot be negative.", line, "weight"))
    of_output = given.where((rows["flow"] == "shipments") & (given > 0))
    own = of_output.groupby(plant, observed=True, sort=False).transform("max")
    own = own.fillna(given.groupby(plant, observed=True, sort=False).transform("max"))
    first = ~plant.duplicated()
    return own[first].set_axis(plant[first].astype("str")), (weight / own).fillna(1.0).to_numpy(), []


def lacking_weights(returns: Returns, is_calibrated: pd.Series) -> list[Finding]:
    """In a survey that has weights, the returns without one. A frame makes up for them."""
    plants, findings = returns.plants.assign(output=returns.total(*MADE)), []
    plants = plants[plants["design"].notna().groupby(plants["survey"]).transform("any")]
    plants = plants[~is_calibrated.reindex(plants.index) & returns.has(~np.isnan(returns.used)).reindex(plants.index)]
    fates = {"no weight, so each stands for itself": plants["design"].isna(), "a weight of zero": plants["design"] == 0}
    for fate, lacking in fates.items():
        for (survey, file), own in plants[lacking].groupby(["survey", "file"]):
            message = f"In {file}, these establishments have {fate}: {listed(own.index, 5)}."
            findings.append(Finding("weights_missing", survey, own["output"].sum(), message, cause=file))
    return findings
