"""Join the frame to the returns: one name for each establishment, and its owner on its returns."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from makeuse.core.business_surveys import BusinessSurvey
from makeuse.core.errors import listed
from makeuse.core.words import quoted
from makeuse.files.crosschecks import SourceTable
from makeuse.files.enterprise_pools import with_dittos
from makeuse.files.firm_names import is_filled_down, likely_name


def linked_to_frame(
    census: SourceTable, frame: SourceTable, is_released: bool, surveys: Iterable[BusinessSurvey]
) -> tuple[SourceTable, SourceTable, dict[str, list[str]]]:
    """The returns, the frame, and by owner the establishments that only the frame shows to have one."""
    plants = census.establishments()["enterprise"]
    sampled = plants.index.append([own.index for survey in surveys for own in (survey.plants, survey.outside)])
    frame = _with_returns_names(with_dittos(frame, is_released), sampled.unique())
    owners = frame.rows.drop_duplicates("establishment").set_index("establishment")["enterprise"]
    if (owners == "").all():
        return census, frame, {}
    if not is_filled_down(owners):  # Or else the blanks stay, and are questioned with the returns' own.
        owners = owners.mask(owners == "", owners.index)
    listed_owners = owners.reindex(plants.index, fill_value="")
    filled = plants.mask(plants == "", listed_owners)
    differing = filled[listed_owners != ""].groupby(listed_owners).transform("nunique") > 1
    groups = listed_owners[differing.index[differing]].groupby(listed_owners)
    joined = {str(owner): own.index.tolist() for owner, own in groups}
    return census.with_owners(filled), frame, joined


def _with_returns_names(frame: SourceTable, returns: pd.Index) -> SourceTable:
    """Excel drops the zeros of `007`. Unmatched, that plant would count by its return and by others' weights too."""
    names = frame.rows["establishment"]
    if (strangers := returns.difference(names.unique())).empty:
        return frame
    free = pd.Index(names.unique()).difference(returns)
    ours, theirs = (pd.Series(side, side.map(likely_name)) for side in (strangers, free))
    ours, theirs = (side[~side.index.duplicated(keep=False)] for side in (ours, theirs))
    both = ours.index.intersection(theirs.index)
    renamed = dict(zip(theirs[both], ours[both], strict=True))
    if renamed:
        pairs = listed((f"{quoted(listed_as)} for {quoted(name)}" for listed_as, name in renamed.items()), 3)
        frame.notices.note("frame_names", "", f"{len(renamed):,} names were matched to returns' by spelling: {pairs}.")
    return replace(frame, rows=frame.rows.assign(establishment=names.map(lambda name: renamed.get(name, name))))
