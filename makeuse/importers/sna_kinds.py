"""The narrow kinds of the SNA 2008, and margins' kinds, from titles. They refine what the sums have settled."""

from dataclasses import replace

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.kinds import BROAD
from makeuse.importers.line_names import role_named


def _named(frame: pd.DataFrame, section: str) -> pd.Series:
    """A margin with several suppliers has theirs after a colon in its title, which does not say who bears it."""
    titles = frame["title"].map(lambda title: title.partition(": ")[0]) if "goes_to" in frame else frame["title"]
    found = [role_named(title, section) or role_named(code, section) for code, title in titles.items()]
    return pd.Series(found, frame.index, str)


def with_sna_kinds(codes: Classifications) -> Classifications:
    frames = {}
    for dimension in ("commodities", "final_demand", "primary_inputs"):
        frame = codes.frame(dimension)
        broad = frame[frame["kind"].isin(list(BROAD[dimension].values()))]
        named = _named(broad, f"narrow_{dimension}")
        narrow = named[named.map(BROAD[dimension]) == broad["kind"]]
        frames[dimension] = frame.assign(kind=narrow.reindex(frame.index).fillna(frame["kind"]))
    margins, primary = codes.margins, frames["primary_inputs"]
    if len(margins):
        subsidies = margins["goes_to"].isin(codes.of_kind("primary_inputs", "subsidies"))
        levied = _named(margins, "levied_margins").replace("", "taxes").mask(subsidies, "subsidies")
        supplied = margins["goes_to"].isin(codes.commodities.index)
        margins = margins.assign(kind=_named(margins, "supplied_margins").where(supplied, levied))
        primary.loc[primary.index.isin(margins["goes_to"][subsidies]), "kind"] = "product_subsidies"
    return replace(
        codes,
        commodities=frames["commodities"],
        final_demand=frames["final_demand"],
        primary_inputs=primary,
        margins=margins,
    )
