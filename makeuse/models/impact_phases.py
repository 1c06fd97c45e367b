"""Which rows of a shock are reported together, and whether they happen once or every year."""

import re

import pandas as pd

from makeuse.core.errors import Problem, RefusalError
from makeuse.core.words import quoted
from makeuse.files.unit_words import folded
from makeuse.models.impact_results import Caution
from makeuse.models.national.stated_changes import EXTRACTIONS

_WORDS = {
    "once": r"\b(constru|build|capital|capex|invest(?!ig)|install|equip|fit.?out|decommis|demoli|once|one.?(off|time))",
    "yearly": r"\b(operat(?!ive|or)|opex|running|annual|yearly|ongoing|permanent|recurr|exploitation|operac)",
}
# Words beside which those above may mean the opposite: upkeep recurs, and a lifetime's operation is a total.
_DOUBTS = {
    "once": r"\b((non|not?|post|after|excl\w*|rent(s|al)?|income|(per|a|each|every) (year|annum))\b"
    r"|maint|repair|upkeep|leas|servic|clean|manag|sustain|replac|renew|entretien|manten)",
    "yearly": r"\b((non|not?|pre|co|post|before|after|prior|until|excl\w*|\d*(years|yrs)|ans|anos)\b"
    r"|life|total|cumul|whole|entire|start|ramp|decade|month|quarter|\d+\W*(year|yr)|\d{4}\D{1,4}\d{2})",
}
_ITEM = ["region", "plant", "industry", "commodity", "purchaser", "earnings_class", "group"]


def with_phases(rows: pd.DataFrame, file: str) -> tuple[pd.DataFrame, dict[str, tuple[Caution]]]:
    """With one `phase` and `timing` for the rows that are reported together, and by phase what had to be assumed."""
    names, assumed = rows["phase"], {}
    if not (names != "").any() and rows["timing"].replace("", None).nunique() > 1:
        names = rows["timing"]
    names = names.replace("", "other") if (names != "").any() else names
    rows = rows.assign(phase=names.groupby(names.map(folded)).transform("first"))
    for name, own in rows.groupby("phase"):
        extracts = own["event"].isin(EXTRACTIONS)
        if extracts.any() and (not extracts.all() or own["event"].nunique() > 1):
            message = "A contribution or a closure cannot be added to other changes. Give it a `phase` of its own."
            raise RefusalError(Problem(message, file, int(own["line"].iloc[-1]), "event"))
        timing, doubt = _timing(str(name), own, file)
        rows.loc[own.index, "timing"] = timing
        if doubt:
            assumed[str(name)] = (Caution("timing", doubt, phase=str(name)),)
    return rows, assumed


def _timing(name: str, rows: pd.DataFrame, file: str) -> tuple[str, str]:
    """One phase's timing, and any doubt about it."""
    last, whose = int(rows["line"].iloc[-1]), f"The rows of {quoted(name)}" if name else "The rows"
    said = rows.loc[rows["timing"] != "", "timing"].unique().tolist()
    if len(said) > 1:
        raise RefusalError(Problem("A phase happens once or yearly. Name two phases.", file, last, "timing"))
    text = re.sub(r"\bnon.?recurr\w*", "once", folded(name))
    meant = [timing for timing, words in _WORDS.items() if re.search(words, text)]
    is_doubtful = len(meant) > 1 or any(re.search(_DOUBTS[timing], text) for timing in meant)
    is_plant = (rows["plant"] != "").all() and not is_doubtful
    lasting = ["yearly"] * bool(is_plant or rows["event"].isin(EXTRACTIONS).any())
    timing = [*said, *meant * (not is_doubtful), *lasting, ""][0]
    if rows["year"].nunique() < 2:
        if timing or not is_doubtful:
            return timing, ""
        return "", (
            f"The name {quoted(name)} does not tell whether the phase happens once or every year. Its figures are "
            "for the amounts as given, and each job lasts one year. Write once or yearly under `timing`."
        )
    if timing != "yearly":
        return "once", ""
    if (rows.groupby(_ITEM)["year"].nunique() < 2).all():
        return timing, (
            f"{whose} have different years, which were read only as the years of their prices: together they are "
            "one year's activity. If they follow one another, write once under `timing`."
        )
    if said:
        message = (
            "A yearly phase holds one year's amounts, but this one gives the same thing for several years. Keep one "
            "year, or write once under `timing` for their sum in job-years."
        )
        raise RefusalError(Problem(message, file, last, "timing"))
    return "once", (
        f"{whose} give the same thing for several years, so the figures are their sum, in job-years. For yearly "
        "figures, keep one year."
    )
