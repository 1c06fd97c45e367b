"""Which current versions may stand in `public/`: those audited with each other, and with all that is out."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition
from makeuse.core.schemas.disclosure_tables import AUDITED_TOGETHER
from makeuse.warehouse.builds import Build, built, current_build, current_builds
from makeuse.warehouse.layout import PUBLIC, Layout
from makeuse.warehouse.release_records import is_released, releases_near, releases_of


@dataclass(frozen=True)
class AuditedEdition:
    """`name` is a hash of its figures and pattern.

    `released` has the editions that were out when it was built, and `members` the tables that were protected as one.
    """

    name: str
    audited_with: frozenset[str]
    released: frozenset[tuple[Partition, str]]
    members: frozenset[Partition]

    @property
    def is_joint(self) -> bool:
        """Whether it was protected with a nation or its regions."""
        return len(self.members) > 1


# By the hash of the table that describes each, since every version is asked for many times.
_EDITIONS: dict[str, AuditedEdition] = {}


def edition_of(build: Build) -> AuditedEdition | None:
    """None if it has no public release, or one from before editions were recorded, or the record is lost."""
    if (digest := build.manifest.tables.get(AUDITED_TOGETHER.name)) is None:
        return None
    if digest not in _EDITIONS:
        try:
            rows = build.table(AUDITED_TOGETHER.name)
        except RefusalError:
            return None  # A lost file must not stop the build that replaces it.
        own = rows.loc[rows["role"] == "own", "edition"].iloc[0]
        out = rows.loc[rows["role"] == "released", ["other_region", "other_year", "edition"]].to_numpy().tolist()
        released = frozenset((Partition(region, year), name) for region, year, name in out)
        joint = rows.loc[rows["role"].isin(["own", "joint"]), ["other_region", "other_year"]].to_numpy().tolist()
        members = frozenset(Partition(*each) for each in joint)
        _EDITIONS[digest] = AuditedEdition(own, frozenset(rows["edition"]), released, members)
    return _EDITIONS[digest]


def earlier_years(root: Path, partition: Partition) -> list[Build]:
    """The current builds of the region's earlier years."""
    earlier = (p for p in built(root) if p.region == partition.region and p.year < partition.year)
    return [build for other in earlier if (build := current_build(root, other))]


def clash(one: Build, other: Build) -> bool:
    """Whether a reader could combine the two, and no audit has tried that."""
    first, second = edition_of(one), edition_of(other)
    if first and second and (first.name in second.audited_with or second.name in first.audited_with):
        return False
    if one.manifest.region == other.manifest.region:
        return first is not None and second is not None
    if one.manifest.year != other.manifest.year:
        return False
    if any(edition and edition.is_joint for edition in (first, second)):
        return True
    nations = {build.settings.regions.national for build in (one, other)} if first and second else set()
    return not nations.isdisjoint({one.manifest.region, other.manifest.region})


def unaudited_releases(root: Path, build: Build) -> list[Build]:
    """The releases that are out, and with which this version was not audited. One that has its number was not known."""
    if is_released(root, build):
        return []
    out = (release.build for release in releases_near(root, build.partition))
    unaudited = edition_of(build) is None
    return [
        each
        for each in out
        if clash(build, each)
        or (unaudited and each.manifest.region == build.manifest.region)
        or (each.partition, each.manifest.version) == (build.partition, build.manifest.version)
    ]


def beyond_audit(root: Path, build: Build) -> list[Build]:
    """The releases that keep it out of `public/`, and that no build from the same inputs could be audited with."""
    if (edition := edition_of(build)) is None or not is_out_of_public(root, build):
        return []
    others = (each for each in unaudited_releases(root, build) if each.manifest.region != build.manifest.region)
    return [each for each in others if each.partition not in edition.members]


def is_kept_out(root: Path, partition: Partition) -> bool:
    """Whether the current version waits for a person, as building again would not bring it into `public/`."""
    with suppress(RefusalError):  # A lost record of a release stops the build itself.
        return any(beyond_audit(root, build) for build in current_builds(root, [partition]))
    return False


def must_leave_public(root: Path, build: Build) -> bool:
    """Whether it stands in `public/` unaudited with a release, as when the record of that has come back since."""
    return edition_of(build) is not None and _is_in_public(root, build) and bool(unaudited_releases(root, build))


def forgotten_releases(root: Path) -> list[tuple[Partition, str]]:
    """The editions that a current version was audited with as released, and that no record or history knows."""
    editions = filter(None, map(edition_of, current_builds(root, built(root))))
    forgotten = []
    for partition, name in sorted({each for edition in editions for each in edition.released}):
        with suppress(RefusalError):  # A record is known to be lost or damaged, and may be this one.
            recorded = [edition_of(release.build) for release in releases_of(root, partition)]
            if all(edition and edition.name != name for edition in recorded):
                forgotten.append((partition, name))
    return forgotten


def forgotten_text(root: Path, partition: Partition) -> str:
    return (
        f"A current version was audited with a release of {partition} that is neither in "
        f"{partition.under(Layout(root).releases)} nor in the history. Later releases must be audited against it too. "
        "`makeuse build` restores its record if that version is intact; otherwise restore it from a backup."
    )


def public_changes(root: Path, arriving: Build) -> tuple[list[Build], list[Partition]]:
    """The builds that enter `public/` when this one becomes current, and the regions and years that leave it.

    Where two clash, the earlier year stays; within a year, the arriving build does.
    """
    others = _current_near(root, arriving.partition)
    present = [build for build in others if _is_in_public(root, build)]
    standing = [build for build in present if not clash(arriving, build)]
    may_enter = not any(build.manifest.year < arriving.manifest.year for build in present if build not in standing)
    entering = [arriving] if may_enter and _has_public(arriving) and not unaudited_releases(root, arriving) else []
    if not entering:
        standing = present
    for build in others:
        if is_out_of_public(root, build) and not unaudited_releases(root, build):
            beside = [b for b in _current_near(root, build.partition) if _is_in_public(root, b)]
            beside = [b for b in beside if b.partition not in {arriving.partition, *(o.partition for o in others)}]
            if not any(clash(build, other) for other in (*standing, *entering, *beside)):
                entering.append(build)
    leaving = [build.partition for build in present if build not in standing]
    return entering, leaving + [arriving.partition] * (arriving not in entering)


def is_out_of_public(root: Path, build: Build) -> bool:
    """Whether a current version has an audited public release that `public/` lacks."""
    return edition_of(build) is not None and _has_public(build) and not _is_in_public(root, build)


def is_lost_from_public(root: Path, build: Build) -> bool:
    """Whether `public/` lacks a current version that could stand there beside all that does."""
    if not _has_public(build) or _is_in_public(root, build):
        return False
    entering, leaving = public_changes(root, build)
    return build in entering and not leaving


def why_out_of_public(root: Path, build: Build) -> str:
    if out := unaudited_releases(root, build):
        names = listed(_release_name(each, build) for each in out)
        remedy = (
            ". Building again does not help until [regions] names the nation, and the nation and all its regions "
            f"have sound extracts for {build.manifest.year} under the names that they had then. Put back any that were "
            "archived, and give a renamed region its old name for that year"
        )
        return f"it was not audited with {names}, which went out{remedy * bool(beyond_audit(root, build))}"
    beside = [b.partition for b in _current_near(root, build.partition) if _is_in_public(root, b) and clash(build, b)]
    return f"it was not audited with today's {listed(beside)}" if beside else "its folder is missing"


def _release_name(release: Build, beside: Build) -> str:
    is_namesake = (release.partition, release.manifest.version) == (beside.partition, beside.manifest.version)
    return f"{'another ' * is_namesake}{release.partition} version {release.manifest.version}"


def out_of_public_note(root: Path) -> str:
    """Lines for the end of a command; empty when `public/` has every current release."""
    builds = (current_build(root, partition) for partition in built(root))
    absent = [build for build in builds if build and is_out_of_public(root, build)]
    return "\n".join(f"{build.partition} is not in public/: {why_out_of_public(root, build)}." for build in absent)


def _current_near(root: Path, partition: Partition) -> list[Build]:
    near = (p for p in built(root) if (p.region == partition.region) != (p.year == partition.year))
    return current_builds(root, near)


def _has_public(build: Build) -> bool:
    return any(name.startswith(f"{PUBLIC}/") for name in build.manifest.files) or (build.folder / PUBLIC).is_dir()


def _is_in_public(root: Path, build: Build) -> bool:
    return build.partition.under(Layout(root).public).is_dir()
