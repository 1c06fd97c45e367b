"""Whether the frame can be the population of the returns, and what an analyst should know of the weights."""

import pandas as pd

from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.finding_kinds.kind_declarations import WARNING, Severity
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.words import quoted
from makeuse.surveys.plant_returns import SILENT, USED

# Design weights that overshoot the frame's count and size by these factors were made for a larger population.
_MORE_PLANTS, _MORE_SIZE = 1.5, 1.25
# A stratum's other plants are seldom this many times the size of its respondents.
_FAR = 3.0
# This share of an industry is too much to rest on other strata, or on one return for this many plants.
_MUCH, _MANY = 0.2, 5
_MOST_NAMED = 10


def usable_frame(inputs: Inputs, plants: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The frame by establishment, with every size, and without the industries of which it lists only a part."""
    frame, findings = inputs.extract("frame").set_index("establishment").sort_index(), []
    if frame.empty:
        return frame.assign(lacks_size=False), []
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
    is_short = (implied["design"] > _MORE_PLANTS * implied["size"]) & (implied["mass"] >= _MORE_SIZE * implied["sum"])
    # A sample from strata that cross industries may overshoot a small industry, but then most of that is not in it.
    short = implied[is_short & (2 * sums.size() > implied["size"])]
    for industry, row in short.iterrows():
        message = (
            f"The weights of {industry} add to {amount_text(row['design'])} establishments, but the frame lists "
            f"{row['size']:,.0f}. So the design weights were used as they are."
        )
        findings.append(Finding("frame_incomplete", industry, row["output"], message, cause=inputs.files["frame"]))
    frame = frame[~frame["industry"].isin(short.index)]

    frame, combined = _without_combined(frame, used)

    # A respondent without a size stands for itself, and needs none.
    frame["lacks_size"] = ~(frame["size"] > 0)
    unknown = frame["size"].isna() & ~frame.index.isin(used.index)
    usual = frame["size"].where(frame["size"] > 0).groupby([frame["industry"], frame["stratum"]]).transform("median")
    usual = usual.fillna(frame.groupby("industry")["size"].transform("median"))
    return frame.assign(
        size=frame["size"].mask(unknown, usual).fillna(0.0), usual_size=usual, is_filled=unknown
    ), findings + combined


def _without_combined(frame: pd.DataFrame, used: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The plants that another's return answers for are no longer non-respondents."""
    findings = []
    for name, plant in used[used["is_combined"] & used.index.isin(frame.index)].iterrows():
        key = ["enterprise", "industry"]
        others = frame.index[(frame[key] == frame.loc[name, key]).all(axis=1) & ~frame.index.isin(used.index)]
        message = f"The return of {quoted(name)} was taken to answer for {listed(map(quoted, others), 5)} too."
        findings.append(Finding("combined_return", name, plant["output"] - plant["usual_output"], message))
        frame = frame.drop(others)
    return frame.copy(), findings


def _without_sizes(frame: pd.DataFrame, weights: pd.DataFrame) -> list[Finding]:
    """A size of zero is believed unless it is rare in a stratum, as it is among the largest plants."""
    is_rare = frame["lacks_size"].groupby([frame["industry"], frame["stratum"]]).transform("mean") <= 0.15
    absent = frame[
        frame["lacks_size"]
        & ~frame.index.isin(weights.index)
        & (frame["is_filled"] | (is_rare & (frame["stratum"] != "")))
    ]
    ratios = weights.groupby("home")["part"].sum() / frame.groupby("industry")["size"].sum().replace(0.0, float("nan"))
    findings = []
    for (industry, is_filled), own in absent.groupby(["industry", "is_filled"]):
        fate = "no size, and took the median of their stratum" if is_filled else "a size of zero, and count as nothing"
        message = f"These establishments of {industry} have no return and {fate}: {listed(map(quoted, own.index), 5)}."
        findings.append(
            Finding(
                "frame_sizes_missing",
                industry,
                own["usual_size"].sum() * ratios.fillna(0.0).get(industry, 0.0),
                message,
            )
        )
    return findings


def weighting_findings(
    inputs: Inputs, plants: pd.DataFrame, frame: pd.DataFrame, weights: pd.DataFrame, strata: pd.Series
) -> list[Finding]:
    """`strata` has the merged name of each home and stratum."""
    weights = weights.assign(part=weights["weight"] * weights["output"])
    findings = _silent(plants, weights) if (plants["status"] == SILENT).any() else []
    if frame.empty and not plants["mend"].any():
        return findings
    findings += _apart(inputs, weights)
    if len(frame):
        findings += _absent(frame, weights) + _without_sizes(frame, weights) + _thin_strata(frame, weights, strata)
    far = weights[(weights["calibration"] > _FAR) & weights["is_calibrated"]]
    for (industry, name), own in far.groupby(["industry", "stratum"]):
        factor = own["calibration"].iloc[0]
        message = (
            f"The respondents of {industry}{f' in the stratum {name}' * bool(name)} are much smaller than its other "
            f"establishments. Their weights were multiplied by {factor:,.1f} to reach its size."
        )
        findings.append(Finding("calibration_far", industry, own["part"].sum() * (1 - 1 / factor), message))
    return findings


def _thin_strata(frame: pd.DataFrame, weights: pd.DataFrame, strata: pd.Series) -> list[Finding]:
    """Strata that have no respondent, and large ones that have only one for many."""
    listed_ones = frame.groupby(["industry", "stratum"])["size"].agg(["size", "sum"])
    shares = (listed_ones["sum"] / listed_ones["sum"].groupby("industry").transform("sum")).fillna(0.0)
    counts = (
        frame[frame.index.isin(weights.index)]
        .groupby(["industry", "stratum"])
        .size()
        .reindex(shares.index, fill_value=0)
    )
    output, findings = weights.groupby("home")["part"].sum(), []
    for (industry, name), share in shares[(counts <= 1) & shares.index.get_level_values(0).isin(output.index)].items():
        where, many = f"{industry}{f' in the stratum {name}' * bool(name)}", listed_ones.at[(industry, name), "size"]
        if not counts[industry, name] and pd.notna(host := strata.get((industry, name))):
            message = f"Nobody responded for {where}, which is {share:.0%} of its size. It was weighted as {host}."
            severity: Severity | None = WARNING if share >= _MUCH else None
            findings.append(Finding("strata_merged", industry, share * output[industry], message, severity))
        elif share >= _MUCH and many >= _MANY:
            message = (
                f"One return stands for all {many:,} establishments of {where}, which are {share:.0%} of its size."
            )
            findings.append(Finding("calibration_far", industry, share * output[industry], message))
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
    jumped = weights[
        weights["is_outlier"]
        & weights["mend"]
        & (weights["weight"] == 1)
        & (weights["design"] > 1)
        & ~weights["is_combined"]
    ]
    for name, plant in jumped.nlargest(_MOST_NAMED, "output").iterrows():
        message = f"{quoted(name)} is far from its size, so its weight is 1 and not {plant['design']:g}."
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
    shares = frame["size"] / frame["industry"].map(sizes).astype(float)
    has_return = frame.index.isin(weights.index)
    largest = frame["size"].where(has_return).groupby([frame["industry"], frame["stratum"]]).transform("max")
    is_large = (shares > 0.5) | ((shares > 0.05) & (frame["size"] > 5 * largest))
    for name, share in shares[is_large & ~has_return].items():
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
