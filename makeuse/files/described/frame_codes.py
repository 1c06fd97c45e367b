"""Carry a survey's own industry codes, in its frame or its returns, into the project's."""

from collections.abc import Mapping
from dataclasses import replace

from makeuse.core.classifications import Classifications
from makeuse.core.words import quoted
from makeuse.files.crosschecks import SourceTable
from makeuse.files.described.name_patterns import closest


def refuse_lost_zeros(source: SourceTable, heading: str, own_codes: Mapping[str, str]) -> None:
    """Codes that a pattern takes as they stand, but that would be in another industry with a 0 before them."""
    distinct = [code for code in source.rows["industry"].unique().tolist() if code.isdecimal()]
    lengths, taken = {len(code) for code in distinct}, closest(distinct, own_codes)
    padded = closest([f"0{code}" for code in taken if code not in own_codes and code[0] != "0"], own_codes)
    lost = [
        code[1:]
        for code, name in padded.items()
        if name[0] == "0"
        and len(code) in (*lengths, len(name.rstrip("*")))
        and own_codes[name] != own_codes[taken[code[1:]]]
    ]
    source.refuse(
        source.rows[source.rows["industry"].isin(lost)].drop_duplicates("industry"),
        heading,
        lambda row: (
            f"{quoted(row['industry'])} fits {quoted(taken[row['industry']])}, but may be "
            f"{quoted('0' + row['industry'])} without its zero. Restore the zero, or give this very code its industry "
            "in the survey's concordance."
        ),
    )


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
    refuse_lost_zeros(frame, "industry", own_codes)
    is_kept = industries.isin(codes.industries.index)
    if left_out := int((industries == "").sum()):
        message = f"{left_out:,} establishments are in industries that the survey's concordance leaves out."
        frame.notices.note("returns_left_out", "frame", message)
    return replace(frame, rows=frame.rows.assign(industry=industries)[is_kept].reset_index(drop=True))
