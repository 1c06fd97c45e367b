"""Gather the returns as they were reported, with what the frame and last year's build know of each establishment."""

import numpy as np
import pandas as pd

from makeuse.core.business_surveys import PLAIN_CENSUS, may_mend
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.surveys.plant_returns import SILENT, USED, Returns, new_returns
from makeuse.surveys.weighting.design_weights import weights_on_rows


def reported_returns(inputs: Inputs) -> tuple[Returns, list[Finding]]:
    """A plant's `frame_industry` is blank if it is not in the frame, and its `design` weight NaN if none is given."""
    rows = inputs.extract("manufactures")
    weights, flow_weight, findings = weights_on_rows(inputs)
    plants = _plants(inputs, rows, weights)
    frame = inputs.extract("frame").set_index("establishment").reindex(plants.index)
    in_frame = frame["industry"].notna()
    plants = plants.assign(
        frame_industry=frame["industry"].fillna("").astype("str"),
        own_stratum=plants["stratum"],
        stratum=frame["stratum"].where(in_frame, plants["stratum"]).astype("str"),
        size=frame["size"].where(in_frame, plants["size"]),
        mend=may_mend(plants, inputs.extract("frame"), inputs.surveys, inputs.settings.editing),
        fixed_weight=np.nan,
    )
    returns = new_returns(plants, rows, flow_weight)
    return returns.with_plants(status=np.where(returns.has(~np.isnan(returns.used)), USED, SILENT)), findings


def _plants(inputs: Inputs, rows: pd.DataFrame, weights: pd.Series) -> pd.DataFrame:
    texts = dict.fromkeys(("establishment", "enterprise", "industry"), "str")
    first = rows.loc[~rows["establishment"].duplicated(), [*texts, "line"]].astype(texts).set_index("establishment")
    file = inputs.files.get("manufactures", "manufactures")
    plain = first.assign(survey=PLAIN_CENSUS, stratum="", size=np.nan, weight=weights, file=file)
    described = [survey.plants.assign(survey=name) for name, survey in inputs.surveys.items()]
    plants = pd.concat([*described, plain])[plain.columns].rename(columns={"weight": "design"})
    plants = plants[~plants.index.duplicated()].astype({"size": float, "design": float, "line": np.int64})
    plants = plants.astype(dict.fromkeys(("enterprise", "industry", "survey", "stratum", "file"), "str"))
    # The rows have each owner's pooled name.
    plants["enterprise"] = first["enterprise"].reindex(plants.index).fillna(plants["enterprise"])
    return plants.set_axis(plants.index.astype("str").rename("establishment"))
