"""Each return's weight, from its design weight, its stratum's response and the frame."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.core.identities import Identity, compare
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.survey_tables import DECISIONS, RESPONSE_RATES
from makeuse.core.words import quoted
from makeuse.surveys.editing.change_record import Completed
from makeuse.surveys.editing.return_edits import NO_RETURNS
from makeuse.surveys.plant_returns import GONE, MADE, SILENT, USED, Returns
from makeuse.surveys.weighting import frame_findings, sampled_frame
from makeuse.surveys.weighting.calibration import CLASS, merged_strata, raising_factors
from makeuse.surveys.weighting.design_weights import lacking_weights

WEIGHTS_CALIBRATED = Identity("weights_calibrated", "Each industry's weighted respondents have its size in the frame.")
FACTORS = ["design", "non_response", "calibration"]


@dataclass(frozen=True, eq=False)
class Weighted:
    """`weights` has a row for each return that is used, with the FACTORS and their product, `weight`.

    `outside` is alike, for the respondents that are in no industry of their survey. They have no figures.
    """

    returns: Returns
    weights: pd.DataFrame
    failures: pd.DataFrame
    outside: pd.DataFrame


def weigh_returns(inputs: Inputs, completed: Completed | None) -> Outcome[Weighted | None]:
    if completed is None:
        return Outcome(None, exempt={WEIGHTS_CALIBRATED: NO_RETURNS})
    returns = completed.returns
    plants = sampled_frame.with_plants_outside(inputs, returns.plants.assign(output=returns.total(*MADE).fillna(0.0)))
    frame, findings = frame_findings.usable_frame(inputs, plants)
    plants, frame = sampled_frame.with_surveys_strata(plants, sampled_frame.without_cut_off(inputs, plants, frame))
    plants, frame = _with_births_apart(_placed(plants, frame), frame)
    findings += lacking_weights(returns, plants["is_framed"])
    population = _population(plants, frame)
    used = plants[(plants["status"] == USED) & ((plants["design"] != 0) | plants["fixed_weight"].notna())]
    used = used.assign(design=_design(used))

    apart = _standing_alone(used)
    rest = used.drop(apart.index)
    # What stands alone is taken out of its stratum, for which the others then stand.
    taken = apart[apart["is_listed"]].assign(count=lambda rows: -rows["weight"])[[*CLASS, "size", "count"]]
    left = pd.concat([population, taken.fillna({"size": 0.0})], ignore_index=True)
    _refuse_excess(inputs, left, rest, apart)
    names = merged_strata(left, rest)
    left, rest = (rows.assign(stratum=rows[CLASS].join(names.rename("as"), on=CLASS)["as"]) for rows in (left, rest))
    rest = rest.join(raising_factors(left, rest))
    rest["weight"] = rest[FACTORS].prod(axis=1)
    alone = {"non_response": 1.0, "calibration": apart["weight"] / apart["design"], "unobserved": 0.0}
    weights = pd.concat([rest, apart.assign(**alone, is_calibrated=False)]).sort_index()

    findings += frame_findings.weighting_findings(inputs, plants, frame, weights, names)
    findings += sampled_frame.sample_findings(inputs, frame, weights)
    calibrated = weights[weights["is_framed"] & weights["is_listed"]]
    reached = (calibrated["weight"] * calibrated["size"]).groupby(calibrated["home"]).sum()
    sizes = frame.groupby("industry")["size"].sum()[reached.index.intersection(rest.loc[rest["is_calibrated"], "home"])]
    return Outcome(
        Weighted(returns, weights[~weights["is_outside"]], completed.failures, weights[weights["is_outside"]]),
        {RESPONSE_RATES.name: _response_rates(population, used, plants)},
        tuple(findings),
        {WEIGHTS_CALIBRATED: compare(reached[sizes.index], sizes)} if len(sizes) else {},
        exempt={WEIGHTS_CALIBRATED: "No return is in a frame."},
    )


def _placed(plants: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    """A plant's `home` is the industry that it was sampled in, which its return may since have corrected.

    Outside the frame the home is the survey's too, as two surveys of one industry have populations of their own.
    """
    in_frame = plants.index.isin(frame.index)
    is_framed = in_frame | plants["industry"].isin(frame["industry"].unique())
    home = plants["frame_industry"].where(in_frame, plants["industry"])
    home = home.where(is_framed, plants["survey"] + "/" + home)
    # Without a frame, sizes help only if every plant has one.
    size = plants["size"].where(is_framed | (plants["size"] > 0).groupby(home).transform("all"), 0.0)
    return plants.assign(is_framed=is_framed, is_listed=in_frame | ~is_framed, home=home, size=size)


def _with_births_apart(plants: pd.DataFrame, frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Plants too new to have a size are a stratum of their own, raised by count, if their design weights fit that."""
    lacking = (plants["status"] == USED) & plants.index.isin(frame.index[frame["lacks_size"]]) & (plants["output"] > 0)
    lacking &= plants["design"] > 1
    if not lacking.any():
        return plants.assign(is_birth=False), frame
    sampled = plants.loc[lacking, "design"].groupby([plants["home"], plants["stratum"]]).sum()
    listed = frame[frame["lacks_size"]].groupby(["industry", "stratum"]).size().rename_axis(CLASS)
    fitting = sampled.index[listed[sampled.index] <= 2 * sampled]
    is_birth = frame["lacks_size"] & pd.MultiIndex.from_frame(frame[["industry", "stratum"]]).isin(fitting)
    stratum = frame["stratum"].mask(is_birth, (frame["stratum"] + " without size").str.strip())
    frame = frame.assign(
        stratum=stratum, size=frame["size"].mask(is_birth, 0.0), lacks_size=frame["lacks_size"] & ~is_birth
    )
    own = is_birth.reindex(plants.index, fill_value=False)
    return plants.assign(
        is_birth=own, stratum=plants["stratum"].mask(own, stratum), size=plants["size"].mask(own, 0.0)
    ), frame


def _refuse_excess(inputs: Inputs, left: pd.DataFrame, rest: pd.DataFrame, apart: pd.DataFrame) -> None:
    """A weight that a person fixed must leave the stratum's other respondents at least themselves."""
    for name, plant in apart[apart["is_framed"] & apart["is_listed"] & (apart["fixed_weight"] > 1)].iterrows():
        own, others = (rows[(rows[CLASS] == plant[CLASS]).all(axis=1)] for rows in (left, rest))
        if own["count"].sum() < len(others) or (own["count"] * own["size"]).sum() < others["size"].sum() * (1 - 1e-9):
            message = f"With this weight, {quoted(name)} stands for more than its stratum holds. Give it a smaller one."
            raise RefusalError(inputs.problem(DECISIONS.name, message, plant["weight_line"], "value"))


def _population(plants: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    """The frame. Outside it, the sample with its design weights, and its silent plants if they may be made up for."""
    sample = plants[~plants["is_framed"] & (plants["status"] != GONE) & ((plants["status"] == USED) | plants["mend"])]
    sample = sample.assign(count=_design(sample))
    listed = frame.assign(home=frame["industry"], count=1.0)
    return pd.concat([listed, sample])[[*CLASS, "size", "count"]].reset_index(drop=True)


def _design(plants: pd.DataFrame) -> pd.Series:
    """A respondent without a weight stands for itself, unless a frame shows which stratum's weight it had."""
    usual = plants.groupby(CLASS)["design"].transform("median")
    return plants["design"].fillna(usual.where(plants["is_framed"] | (plants["status"] != USED))).fillna(1.0)


def _standing_alone(used: pd.DataFrame) -> pd.DataFrame:
    """The returns that stand for no others, or whose weight a person has fixed."""
    has_sizes = (used["size"] > 0).groupby(used["home"]).transform("any")
    lacks_size = used["is_framed"] & has_sizes & ~(used["size"] > 0) & ~used["is_birth"]
    is_alone = (
        ~used["is_listed"] | lacks_size | (used["is_outlier"] & used["mend"]) | sampled_frame.is_taken_whole(used)
    )
    # An industry's last respondents must stand for the rest, however odd they are.
    is_alone &= ~used["is_listed"] | (~is_alone).groupby(used["home"]).transform("any")
    weight = used["fixed_weight"].fillna(pd.Series(1.0, used.index).where(is_alone))
    return used.assign(weight=weight, design=used["design"].mask(used["design"] == 0, 1.0))[weight.notna()]


def _response_rates(population: pd.DataFrame, used: pd.DataFrame, plants: pd.DataFrame) -> pd.DataFrame:
    silent = plants[~plants["is_framed"] & ~plants["mend"] & (plants["status"] == SILENT)]
    population = pd.concat([population, silent.assign(count=_design(silent))[population.columns]])
    whole = population.assign(mass=population["count"] * population["size"]).groupby(CLASS)[["count", "mass"]].sum()
    own = (
        used[used["is_listed"]]
        .groupby(CLASS)
        .agg(responded=("design", "size"), design=("design", "sum"), size=("size", "sum"))
    )
    rates = whole.join(own).fillna({"responded": 0, "size": 0.0}).reset_index()
    sampled = (rates["count"] * rates["responded"] / rates["design"]).clip(lower=rates["responded"])
    industries = plants.drop_duplicates("home").set_index("home")["industry"]
    is_framed = ~rates["home"].isin(plants.loc[~plants["is_framed"], "home"].unique())
    rates = rates.assign(
        industry=rates["home"].where(is_framed, rates["home"].map(industries)),
        population=rates["count"],
        sampled=sampled,
    )
    rates = rates.groupby(["industry", "stratum"], as_index=False).sum(numeric_only=True, min_count=1)
    covered = (rates["size"] / rates["mass"]).replace(np.inf, np.nan)
    return rates.assign(rate=(rates["responded"] / rates["sampled"]).fillna(0.0), size_covered=covered)
