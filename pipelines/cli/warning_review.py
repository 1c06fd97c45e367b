"""Add the warnings that an analyst has chosen to the table of acceptances."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from makeuse.core.acceptances import unaccepted, with_acceptances, with_joint_acceptances
from makeuse.core.errors import RefusalError, amount_text, listed, suggestion
from makeuse.core.findings import kind_counts, rated_by_region
from makeuse.core.partitions import Partition
from makeuse.core.schemas.account_tables import FINDINGS
from makeuse.core.schemas.project_tables import ACCEPTANCES
from makeuse.core.schemas.regional_tables import ALL_REGIONS, JOINT_FINDINGS
from makeuse.core.words import printable, quoted
from makeuse.files.acceptance_files import acceptances_by_region, read_acceptances
from makeuse.files.appending import Row, appending
from makeuse.files.settings_file import read_settings
from makeuse.reports.figures import counted
from makeuse.reports.finding_subjects import Titles, titles_of
from makeuse.reports.warning_groups import Found, by_cause
from makeuse.warehouse.builds import gdp_by_region, open_build
from makeuse.warehouse.held_builds import held_build
from makeuse.warehouse.year_builds import builds_of, current_year

_MOST_SHOWN = 20


def accept(
    root: Path,
    partition: Partition,
    kind: str | None,
    code: str | None,
    reason: str,
    author: str,
    seen: Sequence[Found] = (),
) -> str:
    """Returns what to tell the user.

    The warnings are those of the build that is held, or else of the current one, and what the year's interregional
    model says of the region. `seen` takes the place of kind and code: just these, as the analyst read them.
    """
    held = held_build(root, partition)
    build, options = held or open_build(root, *partition), read_settings(root).reading
    before, file = read_acceptances(root, partition, options)
    findings, joint = build.table(FINDINGS.name).assign(accepted_reason=""), _joint_findings(root, partition.year)
    regions = builds_of(root, partition.year) if len(joint) else []
    others = acceptances_by_region(root, (region.partition for region in regions), options)

    def to_review(rows: pd.DataFrame) -> pd.DataFrame:
        shared = with_joint_acceptances(joint, others | {partition.region: (rows, file)})
        shared = shared[shared["region"].isin([partition.region, ALL_REGIONS])]
        return unaccepted(pd.concat([with_acceptances(findings, rows, file).assign(region=""), shared]))

    waiting, titles = to_review(before), titles_of(*(one.classifications for one in (*regions, build)))
    # A code alone means the region's own warning, if it has one.
    own = waiting[waiting["region"] == ""]
    pool = own if not kind and code in set(own["code"]) else waiting
    chosen = list(seen) or _chosen(pool, titles, kind, code, partition)

    added = [_row(found, reason, author) for found in chosen]
    with appending(root / file, file, ACCEPTANCES, added, options) as after:
        left = to_review(after)
        if len(left) > len(waiting) - len(chosen) and not seen:
            raise RefusalError(f"{file} would not read back with these rows at its end. Add them by hand.")

    lines = [f"Added {counted(len(chosen), 'row')} to {file}:", *map(_line, chosen[:_MOST_SHOWN])]
    lines += [f"  and {len(chosen) - _MOST_SHOWN:,} more"] * (len(chosen) > _MOST_SHOWN)
    lines.append(f"Still to review: {kind_counts(left)}." if len(left) else f"{partition} has nothing more to review.")
    command = "build" if held else "rebalance"
    return "\n".join([*lines, f"`makeuse {command}` publishes the result. So does `makeuse ui`, if it is running."])


def _joint_findings(root: Path, year: int) -> pd.DataFrame:
    """With none accepted. makeuse 0.1.0 stored no severities, so they are rated here."""
    if (published := current_year(root, year)) is None:
        return JOINT_FINDINGS.empty().assign(region="")
    rated = rated_by_region(published.table(JOINT_FINDINGS.name), gdp_by_region(builds_of(root, year)))
    return rated.assign(accepted_reason="")


def _chosen(
    waiting: pd.DataFrame, titles: Titles, kind: str | None, code: str | None, partition: Partition
) -> list[Found]:
    if waiting.empty:
        raise RefusalError(f"The latest build of {partition} has no warning that is still to be accepted.")
    if kind and kind not in set(waiting["kind"]):
        hint = suggestion(kind, set(waiting["kind"]))
        raise RefusalError(
            f"No warning of the kind {quoted(kind)} is waiting.{hint} There are: {kind_counts(waiting)}."
        )
    waiting = waiting[waiting["kind"] == kind] if kind else waiting
    cases = [case for group in by_cause(waiting, titles) for case in group.cases]
    if kind:
        chosen = [found for case in cases for found in case.findings if not code or found.code == code]
    else:
        named = [case for case in cases if any(found.code == code for found in case.findings)]
        if len(named) > 1:
            kinds = listed(dict.fromkeys(case.lead.kind.name for case in named))
            raise RefusalError(f"Several warnings have the code {quoted(code or '')}: {kinds}. Choose with --kind.")
        chosen = [found for case in named for found in case.findings]
    if not chosen:
        codes = [printable(one) for one in dict.fromkeys(waiting["code"]) if one]
        known = f"The codes are: {listed(codes, 20)}." if codes else "These have no code, so give --kind alone."
        raise RefusalError(f"No warning about {quoted(code or '')} is waiting. {known}")
    return chosen


def _row(found: Found, reason: str, author: str) -> Row:
    """Where there is no amount to show that a warning has changed, its message does."""
    amount = float(f"{found.amount:.9g}") if found.size else None
    message = "" if found.size else found.message
    return dict(zip(ACCEPTANCES.names, (found.kind.name, found.code, amount, reason, author, message), strict=True))


def _line(found: Found) -> str:
    said = f"{found.label} ({amount_text(found.amount)})" if found.is_ranked and found.code else found.message
    return printable(f"  {found.kind.name}  {said}")
