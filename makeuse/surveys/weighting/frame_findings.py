"""Whether the frame can be the population of the returns, and what an analyst should know of the weights."""

import pandas as pd

from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.words import quoted
from makeuse.surveys.plant_returns import SILENT, USED

# Design weights that overshoot the frame's count and size by these factors were made for a larger population.
_MORE_PLANTS, _MORE_SIZE = 1.5, 1.25
# A stratum's other plants are seldom this many times the size of its respondents.
_FAR = 3.0
_MOST_NAMED = 10


def usable_frame(inputs: Inputs, plants: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The frame by establishment, with every size, and without the industries of which it lists only a part."""
    frame, findings = inputs.extract("frame").set_index("establishment").sort_index(), []
    if frame.empty:
        return frame, []
    used = plants[plants["status"] == USED]
    expected = used[used["industry"].isin(frame["industry"].unique())]
    if len(strangers := expected.index[expected["frame_industry"] == ""]) > len(expected) / 2:
        message = (
            f"{len(strangers):,} of the {len(expected):,} returns from its industries are not in the frame, such as "
            f"{listed(map(quoted, strangers), 3)}. It has {listed(map(quoted, frame.index), 3)}. Name each "
            "establishment alike in both, or list every one."
        )
        raise RefusalError(inputs.problem("frame", message, column="establishment"))
    listed_ones = used[used["frame_industry"] != ""]
    sums = listed_ones.assign(mass=listed_ones["design"] * listed_ones["size"]).groupby("frame_industry")
    implied = sums[["design", "mass", "output"]].sum().join(frame.groupby("industry")["size"].agg(["size", "sum"]))
    short = implied[
        (implied["design"] > _MORE_PLANTS * implied["size"]) & (implied["mass"] >= _MORE_SIZE * implied["sum"])
    ]
    for industry, row in short.iterrows():
        message = (
            f"The weights of {industry} add to {amount_text(row['design'])} establishments, but the frame lists "
            f"{row['size']:,.0f}. So the design weights were used as they are."
        )
        findings.append(Finding("frame_incomplete", industry, row["output"], message, cause=inputs.files["frame"]))
    frame = frame[~frame["industry"].isin(short.index)]

    # A respondent without a size stands for itself, and needs none.
    unknown = frame["size"].isna() & ~frame.index.isin(used.index)
    usual = frame.groupby(["industry", "stratum"])["size"].transform("median")
    usual = usual.fillna(frame.groupby("industry")["size"].transform("median"))
    ratio = sums["output"].sum() / sums["size"].sum().where(lambda size: size > 0)
    for industry, sizes in usual[unknown].dropna().groupby(frame["industry"]):
        message = f"{len(sizes):,} establishments of {industry} have no size, and took the median of their stratum."
        findings.append(
            Finding("frame_sizes_missing", industry, sizes.sum() * ratio.fillna(0.0).get(industry, 0.0), message)
        )
    return frame.assign(size=frame["size"].mask(unknown, usual).fillna(0.0)), findings


def weighting_findings(
    inputs: Inputs, plants: pd.DataFrame, frame: pd.DataFrame, weights: pd.DataFrame, strata: pd.Series
) -> list[Finding]:
    """`strata` has the merged name of each home and stratum."""
    weights = weights.assign(part=weights["weight"] * weights["output"])
    findings = _silent(plants, weights) if (plants["status"] == SILENT).any() else []
    if frame.empty and not plants["mend"].any():
        return findings
    findings += _apart(inputs, weights) + _absent(frame, weights)
    merged = weights[weights["stratum"].isin(strata[strata != strata.index.get_level_values("stratum")].unique())]
    for (industry, name), own in merged.groupby(["industry", "stratum"]):
        if (own["home"].iloc[0], name) not in strata.index:
            message = f"The strata {name} of {industry} were weighted together, as not all have a respondent."
            findings.append(Finding("strata_merged", industry, own["part"].sum(), message))
    far = weights[(weights["calibration"] > _FAR) & weights["is_calibrated"]]
    for (industry, name), own in far.groupby(["industry", "stratum"]):
        factor = own["calibration"].iloc[0]
        message = (
            f"The respondents of {industry}{f' in the stratum {name}' * bool(name)} are much smaller than its other "
            f"establishments. Their weights were multiplied by {factor:,.1f} to reach its size."
        )
        findings.append(Finding("calibration_far", industry, own["part"].sum() * (1 - 1 / factor), message))
    return findings


def _apart(inputs: Inputs, weights: pd.DataFrame) -> list[Finding]:
    findings = []
    for industry, own in weights[~weights["is_listed"] & weights["fixed_weight"].isna()].groupby("industry"):
        own = own.sort_values("output", ascending=False, kind="stable")
        message = (
            f"These returns of {industry} are not in {inputs.files['frame']}, and each was added for itself alone: "
            f"{listed(map(quoted, own.index), 5)}."
        )
        findings.append(Finding("not_in_frame", industry, (own["output"] * own["design"]).sum(), message))
    jumped = weights[weights["is_outlier"] & weights["mend"] & (weights["weight"] == 1) & (weights["design"] > 1)]
    for name, plant in jumped.nlargest(_MOST_NAMED, "output").iterrows():
        message = f"{quoted(name)} is far above its size, so its weight is 1 and not {plant['design']:g}."
        findings.append(Finding("stands_alone", name, plant["output"] * (plant["design"] - 1), message))
    moved = weights[(weights["frame_industry"] != "") & (weights["frame_industry"] != weights["industry"])]
    for (before, now), own in moved.groupby(["frame_industry", "industry"]):
        message = (
            f"The frame has {listed(map(quoted, own.index), 5)} in {before}, but their returns say {now}. They count "
            f"in {now}, with the weights of their strata in {before}."
        )
        findings.append(Finding("industry_changed", now, own["part"].sum(), message))
    return findings


def _absent(frame: pd.DataFrame, weights: pd.DataFrame) -> list[Finding]:
    """Industries of the frame that nobody answered for, and those whose largest part is one plant that did not."""
    sizes, findings = frame.groupby("industry")["size"].sum(), []
    framed = weights[weights["is_framed"]]
    for industry in sizes.index.difference(framed["home"].unique()):
        message = f"No establishment of {industry} in the frame has a return that can be used."
        findings.append(Finding("industry_without_returns", industry, 0.0, message))
    output = framed.groupby("home")["part"].sum()
    shares = (frame["size"] / frame["industry"].map(sizes).astype(float))[~frame.index.isin(weights.index)]
    for name, share in shares[shares > 0.5].items():
        if (industry := frame.at[name, "industry"]) in output.index:
            message = (
                f"{quoted(name)} is {share:.0%} of {industry} in the frame, but has no return. Others stand for it."
            )
            findings.append(Finding("large_non_respondent", industry, share * output[industry], message))
    return findings


def _silent(plants: pd.DataFrame, weights: pd.DataFrame) -> list[Finding]:
    """Plants of a survey that answered nothing, and that no weight makes up for."""
    is_made_up = plants["mend"] & plants["home"].isin(weights["home"].unique())
    silent = plants[(plants["status"] == SILENT) & ~plants["is_framed"] & ~is_made_up]
    usual = weights.groupby(["home", "stratum"])["output"].mean().rename("usual")
    amounts = silent.join(usual, on=["home", "stratum"])["usual"].fillna(weights["output"].mean())
    return [
        Finding(
            "returns_empty",
            survey,
            (amounts[own.index] * own["design"].fillna(1.0)).sum(),
            f"{len(own):,} establishments answered nothing, and no others stand for them: {listed(own.index, 5)}.",
        )
        for survey, own in silent.groupby("survey")
    ]
