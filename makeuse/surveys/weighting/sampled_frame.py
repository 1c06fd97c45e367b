"""Fit the frame to the sample that was drawn from it: its cut-off, its strata, and the plants found to be outside."""

import numpy as np
import pandas as pd

from makeuse.core.errors import listed
from makeuse.core.finding_kinds.kind_declarations import NOTE
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.words import quoted
from makeuse.surveys.plant_returns import USED
from makeuse.surveys.survey_scopes import partly_surveyed

# Strata are classes of size if limits between them misplace no more than this share of the sample.
_MISPLACED = 0.1


def with_plants_outside(inputs: Inputs, plants: pd.DataFrame) -> pd.DataFrame:
    """A plant that was drawn from a surveyed industry, and proves to be in none, responded and has nothing in it."""
    frame, parts = inputs.extract("frame").set_index("establishment"), [plants.assign(is_outside=False)]
    for name, survey in inputs.surveys.items():
        drawn = frame.loc[frame.index.intersection(survey.outside.index).difference(plants.index)]
        drawn = drawn[drawn["industry"].isin(survey.plants["industry"].unique())]
        if len(drawn):
            own = survey.outside.loc[drawn.index].rename(columns={"weight": "design", "stratum": "own_stratum"})
            own = own.assign(**drawn[["industry", "stratum", "size"]], frame_industry=drawn["industry"], survey=name)
            flags = dict.fromkeys(plants.select_dtypes(bool), False)
            parts.append(own.assign(**flags, status=USED, output=0.0, weight_line=0, is_outside=True))
    every = pd.concat(parts)
    return every[~every.index.duplicated()]


def without_cut_off(inputs: Inputs, plants: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    """A survey of a part does not speak for strata that it did not sample, or else for sizes below its smallest."""
    if not (is_part := frame["industry"].isin(partly_surveyed(inputs))).any():
        return frame
    is_sampled, industry = pd.Series(frame.index.isin(plants.index), frame.index), frame["industry"]
    is_reached = is_sampled.groupby([industry, frame["stratum"]]).transform("any")
    smallest = frame["size"].where(is_sampled & (frame["size"] > 0)).groupby(industry).transform("min")
    is_reached &= (frame["stratum"].groupby(industry).transform("nunique") > 1) | ~(frame["size"] < smallest)
    return frame[~is_part | is_sampled | is_reached]


def with_surveys_strata(plants: pd.DataFrame, frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Where only the returns name strata, the frame's plants are put in them by size, if they are classes of size.

    Otherwise they are weighted together. Plants gain `strata`, which says which was done.
    """
    plants = plants.assign(strata="")
    named = plants[(plants["own_stratum"] != "") & plants.index.isin(frame.index)]
    if named.empty:
        return plants, frame
    frame, has_strata = frame.copy(), frame.loc[frame["stratum"] != "", "industry"].unique()
    for industry, own in named[~named["frame_industry"].isin(has_strata)].groupby("frame_industry"):
        if own["own_stratum"].nunique() < 2:
            continue
        sizes = frame.loc[frame["industry"] == industry, "size"]
        sampled = plants.index.intersection(sizes.index)
        if (strata := _classes_of_size(own, sizes)) is None:
            plants.loc[sampled, "strata"] = "pooled"
        else:
            frame.loc[strata.index, "stratum"] = strata
            plants.loc[sampled, "stratum"], plants.loc[sampled, "strata"] = strata[sampled], "by size"
    return plants, frame


def _classes_of_size(sample: pd.DataFrame, sizes: pd.Series) -> pd.Series | None:
    sized = sample[sample["size"] > 0]
    ranges = sized.groupby("own_stratum")["size"].agg(["min", "median", "max"]).sort_values("median")
    if len(ranges) < sample["own_stratum"].nunique():
        return None
    limits = np.sort(np.sqrt(ranges["max"].to_numpy()[:-1] * ranges["min"].to_numpy()[1:]))
    strata = pd.Series(ranges.index[np.searchsorted(limits, sizes)], sizes.index)
    if (strata[sized.index] != sized["own_stratum"]).mean() > _MISPLACED:
        return None
    return sample["own_stratum"].reindex(sizes.index).fillna(strata)


def is_taken_whole(used: pd.DataFrame) -> pd.Series:
    """Among strata that are weighted together, one whose design weights are all 1 was not sampled but taken whole."""
    is_whole = (used["design"] == 1).groupby([used["home"], used["own_stratum"]]).transform("all")
    return is_whole & (used["strata"] == "pooled")


def sample_findings(inputs: Inputs, frame: pd.DataFrame, weights: pd.DataFrame) -> list[Finding]:
    findings = _filtered(inputs, frame, weights)
    for (industry, how), own in weights[weights["strata"] != ""].groupby(["home", "strata"]):
        said = f"The returns of {industry} have strata, but {inputs.files['frame']} has none."
        amount = ((own["weight"] - own["design"]) * own["output"]).sum()
        if how == "pooled":
            message = f"{said} They were weighted together, as if all had responded alike."
            findings.append(Finding("frame_without_strata", industry, amount, message))
        else:
            message = f"{said} They are classes of size, so its other establishments were put in them by size."
            findings.append(Finding("frame_without_strata", industry, amount, message, NOTE))
    for industry, own in weights[weights["is_outside"]].groupby("home"):
        message = (
            f"The frame has {listed(map(quoted, own.index), 5)} in {industry}, but their returns name industries that "
            "their survey does not cover. They, and those that they stand for, count in no industry."
        )
        amount = (own["weight"] * own["size"]).sum() * _output_for_size(weights, industry)
        findings.append(Finding("industry_changed", industry, amount, message))
    return findings


def _filtered(inputs: Inputs, frame: pd.DataFrame, weights: pd.DataFrame) -> list[Finding]:
    """A filter on status may leave out returns that are unfinished, or plants that have closed."""
    findings = []
    for name, survey in inputs.surveys.items():
        is_left_out = frame.index.isin(list(survey.filtered)) & ~frame.index.isin(weights.index)
        left_out = frame[is_left_out & frame["industry"].isin(weights.loc[weights["survey"] == name, "home"].unique())]
        for industry, own in left_out.groupby("industry"):
            usual = weights[weights["home"] == industry].groupby("stratum")["design"].median()
            mass = (own["size"] * own["stratum"].map(usual).astype(float).fillna(1.0)).sum()
            message = (
                f"The description of {quoted(name)} leaves out the returns of {listed(map(quoted, own.index), 5)}, "
                f"which the frame has in {industry}. They count as not responding, so others stand for them."
            )
            findings.append(
                Finding("filtered_as_absent", industry, mass * _output_for_size(weights, industry), message)
            )
    return findings


def _output_for_size(weights: pd.DataFrame, industry: str) -> float:
    own = weights[(weights["home"] == industry) & ~weights["is_outside"]]
    mass, output = (float((own["weight"] * own[name]).sum()) for name in ("size", "output"))
    return output / mass if mass > 0 else 0.0
