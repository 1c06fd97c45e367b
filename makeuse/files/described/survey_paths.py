"""Which files of a project belong to its described surveys, found without reading any of them."""

from collections.abc import Sequence
from pathlib import Path

from makeuse.core.errors import listed
from makeuse.core.partitions import Partition
from makeuse.core.settings.business_keys import BusinessDescription
from makeuse.core.settings.description_keys import Description
from makeuse.core.words import quoted
from makeuse.files import folders
from makeuse.files.described.descriptions import DescribedSurvey, description_files, read_descriptions
from makeuse.files.notices import Notices


def raw_files(root: Path, partition: Partition) -> set[Path]:
    """The files in `extracts/` that descriptions name, and which are therefore no plain extracts."""
    return {path for survey in read_descriptions(root, partition, Notices("")) for path in _raw(survey)}


def _raw(survey: DescribedSurvey[Description]) -> list[Path]:
    return [path for paths in survey.paths.values() for path in paths]


def plain_extracts(root: Path, partition: Partition, notices: Notices) -> dict[str, Path]:
    return folders.extract_files(root, partition, notices, raw_files(root, partition))


def survey_files(root: Path, partition: Partition) -> list[Path]:
    """Every description, and the concordances and raw files of those that have files in this region and year."""
    found = list(description_files(root, partition.year).values())
    for survey in read_descriptions(root, partition, Notices("")):
        found += _raw(survey)
        if survey.has_files and isinstance(survey.description, BusinessDescription):
            names = survey.description.concordances.industries, survey.description.concordances.items
            found += [survey.beside(name) for name in names if name.isprintable() and name and Path(name).name == name]
    return found


def refuse_unplaced(surveys: Sequence[DescribedSurvey[Description]]) -> None:
    """A survey need not be taken in every region and year, but one that is found in none has a wrong `path`."""
    for survey in (survey for survey in surveys if not survey.has_files):
        root = survey.root
        elsewhere = (read_descriptions(root, other, Notices("")) for other in folders.partitions(root))
        if not any(other.has_files and other.name == survey.name for others in elsewhere for other in others):
            name, source = next(iter(survey.description.files.items()))
            survey.refuse(
                ("files", name, "path"),
                f"No region and year has {listed(map(quoted, source.path))}. Put the survey's files in "
                f"{survey.folder}/, or correct `path`.",
            )
