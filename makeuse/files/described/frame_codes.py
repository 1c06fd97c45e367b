"""Carry a frame that has a survey's own industry codes into the project's."""

from collections.abc import Mapping
from dataclasses import replace

from makeuse.core.classifications import Classifications
from makeuse.core.words import quoted
from makeuse.files.crosschecks import SourceTable
from makeuse.files.described.name_patterns import closest


def recoded_frame(frame: SourceTable, own_codes: Mapping[str, str], codes: Classifications) -> SourceTable:
    """Without the establishments of industries that the concordance leaves out."""
    written = frame.rows["industry"]
    nearest = closest(written.unique().tolist(), own_codes)
    industries = written.map({code: own_codes[pattern] for code, pattern in nearest.items()}).astype("str")
    frame.refuse(
        frame.rows[industries.isna()].drop_duplicates("industry"),
        "industry",
        lambda row: (
            f"{quoted(row['industry'])} is not in the survey's concordance of industries. Give its industry there, or "
            '"" to leave it out.'
        ),
    )
    is_kept = industries.isin(codes.industries.index)
    if left_out := int((industries == "").sum()):
        message = f"{left_out:,} establishments are in industries that the survey's concordance leaves out."
        frame.notices.note("returns_left_out", "frame", message)
    return replace(frame, rows=frame.rows.assign(industry=industries)[is_kept].reset_index(drop=True))
