"""Record that `public/` was handed out, unless it is stale, withheld or altered."""

from collections.abc import Iterator
from pathlib import Path

from makeuse.core.errors import RefusalError, listed
from makeuse.core.finding_kinds import kind_named
from makeuse.core.partitions import matching, partitions_under
from makeuse.core.schemas import table_file
from makeuse.core.schemas.account_tables import FINDINGS
from makeuse.files.settings_file import read_settings
from makeuse.warehouse.builds import Build, built, open_build
from makeuse.warehouse.freshness import has_todays_inputs, stale_years
from makeuse.warehouse.layout import PUBLIC, Layout
from makeuse.warehouse.public_editions import edition_of, is_out_of_public, unaudited_releases, why_out_of_public
from makeuse.warehouse.release_records import file_hashes, record_releases, released_numbers
from makeuse.warehouse.unnamed_nations import unnamed_nation
from makeuse.warehouse.versions import publishing

# What a file manager leaves in a folder that it has shown.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


def hand_out(root: Path, region: str | None, year: int | None) -> tuple[list[Build], list[Build]]:
    """Record all the chosen regions and years, or none. Returns those recorded now, and those that were already."""
    if read_settings(root).confidentiality is None:
        raise RefusalError("There is nothing to release: makeuse.toml has no [confidentiality] section.")
    if not built(root):
        raise RefusalError(f"Nothing is built in {root}. Run `makeuse build` on it first.")
    layout = Layout(root)
    with publishing(layout) as work:
        builds = [open_build(root, *partition) for partition in matching(built(root), region, year, "build")]
        before = [build for build in builds if build.manifest.version in released_numbers(root, build.partition)]
        new, stale = [build for build in builds if build not in before], stale_years(root)
        problems = [f"{b.partition} {why}" for b in new if (why := next(_unfit(root, b, b.partition in stale), ""))]
        problems += [f"{build.partition} {why}" for build in builds if (why := _altered(root, build))]
        problems += filter(None, (unnamed_nation(root, each) for each in sorted({b.manifest.year for b in new})))
        for stray in set(partitions_under(layout.public)) - set(built(root)):
            if region in (None, stray.region) and year in (None, stray.year):
                problems.append(
                    f"{stray.under(layout.public)} belongs to no build, so nothing has audited it. Remove it."
                )
        if problems:
            choice = " To release the others alone, give --region or --year." if len(builds) > len(problems) else ""
            raise RefusalError(*problems, f"Nothing was recorded, so hand nothing out yet.{choice}")
        record_releases(root, new, work)
    return new, before


def _unfit(root: Path, build: Build, is_stale: bool) -> Iterator[str]:
    """The reasons why a version may not go out, the most telling first."""
    if not has_todays_inputs(root, build.partition, build):
        yield "is stale: its inputs have changed since it was built. Run `makeuse build` first."
    findings = build.table(FINDINGS.name)
    if not (build.folder / PUBLIC).is_dir():
        doubts = (row.message for row in findings.itertuples() if kind_named(row.kind).withholds_release)
        yield f"has no public release: it was withheld. {next(doubts, '')}".rstrip()
    if is_out_of_public(root, build) or unaudited_releases(root, build):
        yield f"cannot go out: {why_out_of_public(root, build)}. Run `makeuse build` first."
    if is_stale:
        yield "is stale: it follows a year that is out of date. Run `makeuse build` first."
    if edition_of(build) is None:
        yield "lacks the record of its audit that later releases need. Run `makeuse build --force` first."
    for message in findings.loc[findings["kind"] == "owners_not_named", "message"]:
        yield f"cannot go out yet. {message}"


def _altered(root: Path, build: Build) -> str:
    """What is wrong if `public/` has other files than the version wrote, or the version's own tables were changed."""
    folder, kept = build.partition.under(Layout(root).public), file_hashes(build.folder)
    changed = [name for name, digest in build.manifest.every_table.items() if kept.get(table_file(name)) != digest]
    if folder.is_dir():
        written, found = file_hashes(build.folder / PUBLIC), file_hashes(folder)
        if odd := [n for n in sorted({*written, *found}) if written.get(n) != found.get(n) and not n.endswith(_LITTER)]:
            return (
                f"has been altered in {folder}: {listed(odd)}. Only what the audit passed may go out. "
                f"`makeuse build --year {build.manifest.year}` writes it again."
            )
    return f"has damaged tables in {build.folder}: {listed(changed)}. Run `makeuse build --force`." if changed else ""
