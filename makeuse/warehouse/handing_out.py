"""Record that `public/` was handed out, unless it is stale, withheld or altered."""

from collections.abc import Iterator
from pathlib import Path

from makeuse.core.errors import RefusalError, listed
from makeuse.core.finding_kinds import kind_named
from makeuse.core.partitions import Partition, matching
from makeuse.core.schemas.account_tables import FINDINGS
from makeuse.files.settings_file import read_settings
from makeuse.warehouse.builds import Build, built, open_build
from makeuse.warehouse.checksums import file_hashes
from makeuse.warehouse.freshness import has_todays_inputs, stale_years, why_stale
from makeuse.warehouse.inspection import LITTER, checksums_of, damaged_files, public_part
from makeuse.warehouse.layout import PUBLIC, Layout
from makeuse.warehouse.other_years import orphans
from makeuse.warehouse.public_editions import (
    beyond_audit,
    edition_of,
    is_out_of_public,
    unaudited_releases,
    why_out_of_public,
)
from makeuse.warehouse.release_records import is_released, record_releases, releases_near
from makeuse.warehouse.unnamed_nations import unnamed_nation
from makeuse.warehouse.versions import publishing


def hand_out(root: Path, region: str | None, year: int | None) -> tuple[list[Build], list[Build]]:
    """Record all the chosen regions and years, or none. Returns those recorded now, and those that were already."""
    _check_project(root)
    with publishing(Layout(root)) as work:
        new, before = _chosen(root, region, year)
        problems, strays = _problems(root, new, before), _strays(root)
        if problems or strays:
            has_others = not strays and len(new) + len(before) > len(problems)
            choice = " To release the others alone, give --region or --year." * has_others
            raise RefusalError(*problems, *strays, f"Nothing was recorded, so hand nothing out yet.{choice}")
        record_releases(root, new, work)
    return new, before


def release_caution(root: Path, partition: Partition) -> str:
    """What to say of a folder of `public/` that is copied out. Empty if it is a recorded release, as it was written."""
    before: list[Build] = []
    try:
        new, before = _chosen(root, *partition)
        _check_project(root)
        problems = _problems(root, new, before) + (_strays(root) if new else [])
    except RefusalError as refusal:
        problems = [str(refusal)]
    if not problems:
        advice = "Run `makeuse release` before you hand it out, so that later releases are audited with it."
        return "" if before else f"Caution: {partition} is not recorded as released. {advice}"
    state = "is not as it was released" if before else "is not recorded as released"
    return "\n  ".join(
        [f"Caution: {partition} {state}. Do not hand it out: `makeuse release` would refuse it.", *problems]
    )


def _check_project(root: Path) -> None:
    if read_settings(root).confidentiality is None:
        raise RefusalError("There is nothing to release: makeuse.toml has no [confidentiality] section.")
    if not built(root):
        raise RefusalError(f"Nothing is built in {root}. Run `makeuse build` on it first.")


def _chosen(root: Path, region: str | None, year: int | None) -> tuple[list[Build], list[Build]]:
    """The current builds that are not recorded as released, and those that are."""
    builds = [open_build(root, *partition) for partition in matching(built(root), region, year, "build")]
    before = [build for build in builds if is_released(root, build)]
    return [build for build in builds if build not in before], before


def _problems(root: Path, new: list[Build], before: list[Build]) -> list[str]:
    for build in before:
        releases_near(root, build.partition)  # Refused if a record is lost.
    stale = stale_years(root) if new else []
    problems = [f"{b.partition} {why}" for b in new if (why := next(_unfit(root, b, b.partition in stale), ""))]
    problems += [f"{build.partition} {why}" for build in (*new, *before) if (why := _altered(root, build))]
    return [*problems, *filter(None, (unnamed_nation(root, each) for each in sorted({b.manifest.year for b in new})))]


def _strays(root: Path) -> list[str]:
    """One problem, or none, for all that lies in `public/` outside the builds' folders, whichever of them go out."""
    layout = Layout(root)
    written = {partition.under(layout.public) for partition in built(root)}
    regions = {folder.parent for folder in written}

    def within(folder: Path) -> Iterator[Path]:
        for path in sorted(folder.iterdir()):
            if path in written and path.is_dir():
                # Its files are compared with the version's, but not those behind a link to a folder.
                yield from (link for link in sorted(path.rglob("*")) if link.is_symlink() and link.is_dir())
            elif path.is_dir() and (path in regions or not path.is_symlink()):
                yield from within(path) if path != layout.public_incoming else ()
            elif path.name not in LITTER:
                yield path

    if not layout.public.is_dir() or not (strays := list(within(layout.public))):
        return []
    names = listed(path.relative_to(layout.public).as_posix() for path in strays)
    return [f"{layout.public} holds what belongs to no build, so nothing has audited it: {names}. Move it out."]


def _unfit(root: Path, build: Build, is_stale: bool) -> Iterator[str]:
    """The reasons why a version may not go out, the most telling first."""
    if build.partition in orphans(root):
        yield "is stale: its extracts are gone. Put them back, or run `makeuse withdraw`."
    if not has_todays_inputs(root, build.partition, build):
        yield f"is stale: {why_stale(build)}. Run `makeuse build` first."
    findings = build.table(FINDINGS.name)
    if not (build.folder / PUBLIC).is_dir():
        doubts = (row.message for row in findings.itertuples() if kind_named(row.kind).withholds_release)
        yield f"has no public release: it was withheld. {next(doubts, '')}".rstrip()
    if is_out_of_public(root, build) or unaudited_releases(root, build):
        advice = "" if beyond_audit(root, build) else " Run `makeuse build` first."
        yield f"cannot go out: {why_out_of_public(root, build)}.{advice}"
    if is_stale:
        yield "is stale: it follows a year that is out of date. Run `makeuse build` first."
    if edition_of(build) is None:
        yield "lacks the record of its audit that later releases need. Run `makeuse build --force` first."
    for message in findings.loc[findings["kind"] == "owners_not_named", "message"]:
        yield f"cannot go out yet. {message}"


def _altered(root: Path, build: Build) -> str:
    """What is wrong if `public/` has other files than the version wrote, or the version's own files were changed."""
    folder, wanted = build.partition.under(Layout(root).public), checksums_of(root, build)
    changed = list(damaged_files(build.folder, wanted))
    if folder.is_dir():
        written, found = public_part(wanted), file_hashes(folder)
        names = (name for name in sorted({*written, *found}) if Path(name).name not in LITTER)
        if odd := [name for name in names if written.get(name) != found.get(name)]:
            return (
                f"has been altered in {folder}: {listed(odd)}. Only what the audit passed may go out. "
                f"`makeuse build --year {build.manifest.year}` writes it again."
            )
    return f"has damaged files in {build.folder}: {listed(changed)}. Run `makeuse build`." if changed else ""
