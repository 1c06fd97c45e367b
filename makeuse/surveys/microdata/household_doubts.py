"""Signs that a household survey's weights, period or unit are not what its description says."""

import pandas as pd

from makeuse.core.errors import amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.words import quoted
from makeuse.surveys.microdata.household_means import CountedSurvey

# No country has this many households.
_MOST_HOUSEHOLDS = 6e8
# Two counts of one population seldom differ by more than this factor.
_SAME_POPULATION = 1.25
# Spending as a share of income. A diary of food alone is still above the first.
_USUAL_SPENDING = (0.03, 2.0)
# The factor by which a wave's mean spending may differ from that of the middle wave.
_SAME_WAVE = 3.0
_MOST_SILENT = 0.25
# A household is in another unit when most of its items, and at least three, are this many times the usual amount.
_OTHER_UNIT, _FEW = 30.0, 3
_MOST = 10
_FACTORS = {
    2: "one week and two",
    3: "a month and a quarter",
    4: "a week and a month, a quarter and a year, or weights of one file and of four",
    12: "a month and a year, or a week and a quarter",
    26: "two weeks and a year",
    52: "a week and a year",
    100: "cents and whole units",
    1000: "thousands and units",
}


def likely_slip(ratio: float) -> str:
    """A sentence on the confusion that would explain a ratio, with a leading space; empty if none would."""
    size = max(ratio, 1 / ratio)
    factor = min(_FACTORS, key=lambda factor: max(size / factor, factor / size))
    return f" That is about the difference between {_FACTORS[factor]}." if 0.7 < size / factor < 1.4 else ""


def survey_doubts(inputs: Inputs, counted: CountedSurvey) -> list[Finding]:
    survey, scale = counted.survey, inputs.settings.scale
    money, families = counted.totals["total"].sum() / scale, counted.families.sum()
    said = (
        f"{survey.file}: {len(survey.households):,} households stand for {families:,.0f}, and spend "
        f"{amount_text(money * scale / families)} each in a year on the items that are counted."
    )
    doubts = {
        "household_weights_doubtful": _population(inputs, counted),
        "household_spending_level": _against_income(counted),
        "household_purchases_lacking": _silent_households(counted),
        "household_wave_differs": _odd_waves(counted),
    }
    return [
        Finding("household_survey", survey.name, money, said),
        *(Finding(k, survey.name, money, f"{survey.file}: {d}", cause=survey.file) for k, d in doubts.items() if d),
        *_unit_slips(counted, scale),
    ]


def _population(inputs: Inputs, counted: CountedSurvey) -> str:
    survey, families = counted.survey, counted.families.sum()
    is_count = survey.households["weight"].mean() > 1.01
    others = _usual_count(inputs)
    if len(given := inputs.extract("households")):
        if not is_count:  # They only say how households differ, and the extract raises them.
            return ""
        others = {inputs.files["households"]: given["families"].sum()}
    said = f"Its weights sum to {families:,.0f} households"
    for file, count in others.items():
        if count > 0 and not 1 / _SAME_POPULATION <= families / count <= _SAME_POPULATION:
            return f"{said}, and {file} has {count:,.0f}.{likely_slip(families / count)}"
    if families > _MOST_HOUSEHOLDS and given.empty:
        return f"{said}, which is more than any country has. They may have implied decimals."
    if not is_count and not survey.population:
        return f"{said}, for a sample of {len(survey.households):,}. If it stands for more, give the `population`."
    return ""


def _usual_count(inputs: Inputs) -> dict[str, float]:
    """The survey that most others agree with, and its households, so that only the odd one out is doubted."""
    weights = {survey.file: survey.households["weight"] for survey in inputs.household_surveys.values()}
    counts = pd.Series({file: own.sum() for file, own in weights.items() if own.mean() > 1.01}, dtype=float)
    agreeing = counts.map(lambda count: (counts / count).between(1 / _SAME_POPULATION, _SAME_POPULATION).sum())
    return dict(counts[agreeing.nlargest(1).index])


def _against_income(counted: CountedSurvey) -> str:
    households = counted.survey.households.dropna(subset="income")
    income = households["weight"] @ households["income"] * counted.survey.annual_income
    spent = households["weight"] @ counted.spending[households.index]
    # A few chosen items may well be a small part of income.
    least = 0.0 if counted.survey.only or counted.survey.yields_to else _USUAL_SPENDING[0]
    if income <= 0 or spent <= 0 or least <= spent / income <= _USUAL_SPENDING[1]:
        return ""
    return (
        f"Its households spend {spent / income:.1%} of their income. The `period`, `income_period` or `scale` is "
        "probably wrong."
    )


def _silent_households(counted: CountedSurvey) -> str:
    """Judged on all items, as few may buy those that are counted."""
    households, purchases = counted.survey.households, counted.survey.purchases
    silent = households[~households.index.isin(purchases.loc[purchases["value"] != 0, "household"].unique())]
    share = silent["weight"].sum() / households["weight"].sum()
    whole_files = [file for file, count in silent["file"].value_counts().items() if count > _FEW]
    whole_files = sorted(set(whole_files) - set(households.drop(silent.index)["file"].unique()))
    if share <= _MOST_SILENT and not whole_files:
        return ""
    among = f" They include all those of {listed(whole_files, 3)}." * bool(whole_files)
    return f"{len(silent):,} households, with {share:.0%} of the weights, have no purchases and count as zero.{among}"


def _odd_waves(counted: CountedSurvey) -> str:
    """Medians, so that it takes a whole file in another unit and not one large purchase."""
    households, spending = counted.survey.households, counted.spending
    waves = spending[spending > 0].groupby(households["wave"].where(households["wave"] != "", households["file"]))
    medians = waves.median()[waves.size() >= 10]
    ratios = medians / medians.quantile(0.5, interpolation="lower")
    odd = ratios[~ratios.between(1 / _SAME_WAVE, _SAME_WAVE)]
    return " ".join(
        f"The households of {quoted(wave, 200)} spend {ratio:,.3g} times what the others do.{likely_slip(ratio)}"
        for wave, ratio in odd.head(_FEW).items()
    )


def _unit_slips(counted: CountedSurvey, scale: float) -> list[Finding]:
    survey, amounts = counted.survey, counted.amounts[counted.amounts["annual"] > 0]
    ratios = (amounts["annual"] / amounts.groupby("item")["annual"].transform("median")).groupby(amounts["household"])
    usual = ratios.median()[(ratios.size() >= _FEW)].loc[lambda ratio: ratio >= _OTHER_UNIT]
    excess = (counted.spending * survey.households["weight"])[usual.index] * (1 - 1 / usual) / scale
    findings = []
    for place, amount in excess.nlargest(_MOST).items():
        household: pd.Series = survey.households.loc[place]
        message = (
            f"{household['file']}, line {household['line']}: the amounts of the household {quoted(household['id'])} "
            f"are about {usual[place]:,.0f} times those of other buyers. They were used as they are."
        )
        code = f"{survey.name}: {household['id']}"
        findings.append(Finding("household_unit_slip", code, amount, message, cause=f"household {code}"))
    return findings
