"""Read everything that a region and year is built from, and list all its problems at once."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from makeuse.core.business_surveys import PLAIN_CENSUS
from makeuse.core.classifications import DIMENSIONS, Classifications
from makeuse.core.errors import Problem, RefusalError
from makeuse.core.inputs import Inputs, no_rows
from makeuse.core.partitions import Partition
from makeuse.core.schemas import EXTRACTS
from makeuse.core.schemas.code_changes import CHANGES
from makeuse.core.schemas.project_tables import ACCEPTANCES, LEDGER
from makeuse.core.schemas.survey_tables import DECISIONS
from makeuse.files import crosschecks, folders, survey_checks
from makeuse.files.classification_files import assembled, codes_of
from makeuse.files.enterprise_pools import with_dittos
from makeuse.files.extract_checks import check_census, check_surveys, check_tables
from makeuse.files.hidden_line_totals import with_printed_totals
from makeuse.files.input_account import account_table
from makeuse.files.input_listing import input_files
from makeuse.files.notices import Notices
from makeuse.files.one_look import remembered
from makeuse.files.project_reader import ProjectReader, rows_of
from makeuse.files.settings_file import settings_bytes
from makeuse.files.stray_files import account_for_strays, stray_files, stray_hashes
from makeuse.files.summed_names import without_summed_names
from makeuse.files.table_reader import Context
from makeuse.files.unreachable_inputs import check_reach, check_reach_of_regions


@remembered
def list_partitions(root: Path) -> list[Partition]:
    """The regions and years that have extracts, by year and then region."""
    found, notices = folders.partitions(root), Notices("")
    folders.check_regions({partition.region for partition in found}, notices)
    if not found:
        settings_bytes(root)
        check_reach_of_regions(root, notices)
        folders.check_layout(root, notices)
        folders.check_extract_folders(root, notices)
    _raise(notices)
    return found


def read_classifications(root: Path, year: int) -> Classifications:
    reader = ProjectReader(root)
    classifications = assembled(reader.classifications(year))
    _raise(reader.notices)
    assert classifications is not None
    return classifications


def check_project(root: Path) -> list[Problem]:
    """The problems that belong to no one region and year, and what a project without extracts still needs."""
    settings_bytes(root)
    found, notices = folders.partitions(root), Notices("")
    check_reach_of_regions(root, notices)
    if not found and not notices.problems:
        reader = ProjectReader(root, notices)
        reader.concordances(0, Context(codes_of(reader.classifications(0)), reader.settings.reading))
        notices.at("extracts").refuse(
            "There are no extracts yet. Put each region and year's tables in extracts/<region>/<year>/, such as "
            "extracts/NS/1974/make.csv and use.csv. `makeuse init` writes a template of each in templates/."
        )
    folders.check_layout(root, notices)
    folders.check_regions({partition.region for partition in found}, notices)
    folders.check_extract_folders(root, notices)
    folders.check_ledgers(root, notices)
    return notices.problems


def read_inputs(root: Path, partition: Partition) -> Inputs:
    reader = ProjectReader(root)
    notices = reader.notices
    folders.check_regions([partition.region], notices)
    if folders.unsafe_name(partition.region):
        _raise(notices)
    check_reach(root, partition, unreached := Notices(""))
    _raise(unreached)
    folders.check_layout(root, notices)
    frames = reader.classifications(partition.year)
    classifications = assembled(frames)
    assumed = reader.assumptions(partition, has_margins=len(frames.get("margins", ())) > 0)
    context = Context(codes_of(frames), reader.settings.reading, assumed=assumed)
    concordances = reader.concordances(partition.year, context)
    described = reader.described(partition)
    extracts = reader.extracts(partition, context, concordances)
    ledger = reader.ledger(partition, context)
    acceptances, decisions = (reader.review(table, partition, context) for table in (ACCEPTANCES, DECISIONS))
    kept, summed = without_summed_names(extracts, _titles(frames))
    extracts |= kept
    if census := extracts.get(PLAIN_CENSUS):
        census = with_dittos(census, reader.settings.confidentiality is not None)
        extracts[PLAIN_CENSUS] = survey_checks.check_establishments(census)
    plain = dict(extracts)
    surveys = reader.business_surveys(described, extracts, concordances, classifications, context)
    microdata = reader.household_surveys(described, concordances)
    copies = check_census(extracts, surveys, reader.settings)
    check_surveys(extracts, concordances, classifications, reader.settings)
    check_tables(extracts, classifications, partition, root)
    if changes := concordances.get(CHANGES.name):
        survey_checks.check_changes(changes, context.codes)
        concordances[CHANGES.name] = replace(
            changes, rows=survey_checks.checked_shares(changes, ["dimension", "from"], {})
        )
    if ledger:
        crosschecks.check_ledger(ledger, classifications)
    # Whatever makes a build out of date for a file's name or place must refuse it too.
    input_files(root, partition, Notices("", notices.problems))
    strays = stray_files(root, partition)
    account_for_strays(root, strays, {name for name, _ in reader.parsed.values()}, notices)
    _raise(notices)
    assert classifications is not None
    read_as = reader.account_for_surveys()
    account = account_table(reader.parsed, plain, summed, reader.settings.scale, notices, read_as)
    # Microdata fill `famex` later, but already speak for households' spending.
    given = ({"famex": no_rows(EXTRACTS["famex"])} if microdata else {}) | rows_of(extracts)
    tables, files = with_printed_totals(given, reader.totals, reader.files, classifications, notices)
    return Inputs(
        root=root,
        region=partition.region,
        year=partition.year,
        settings=reader.settings,
        classifications=classifications,
        concordances=rows_of(concordances),
        extracts=tables,
        ledger=ledger.rows if ledger else no_rows(LEDGER),
        acceptances=acceptances.rows if acceptances else no_rows(ACCEPTANCES),
        decisions=decisions.rows if decisions else no_rows(DECISIONS),
        copies=copies,
        surveys=surveys,
        household_surveys=microdata,
        files=files,
        hashes=dict(sorted((reader.hashes | stray_hashes(root, strays)).items())),
        account=account,
        findings=tuple(notices.findings),
    )


def with_new_ledger(inputs: Inputs) -> Inputs | None:
    """The inputs with their ledger read again. None if either reading has anything to say, as all must then be read."""
    reader, partition, name = (
        ProjectReader(inputs.root),
        Partition(inputs.region, inputs.year),
        inputs.files.get("ledger"),
    )
    frames = {name: inputs.classifications.frame(name).rename_axis("code").reset_index() for name in DIMENSIONS}
    assumed = reader.assumptions(partition, has_margins=len(frames["margins"]) > 0)
    if ledger := reader.ledger(partition, Context(codes_of(frames), reader.settings.reading, assumed=assumed)):
        crosschecks.check_ledger(ledger, inputs.classifications)
    notices, is_own = reader.notices, inputs.account["file"] == name
    if not (ledger and name and len(inputs.ledger)) or reader.files["ledger"] != name:
        return None
    if notices.problems or notices.findings or any(name in each.message + each.code for each in inputs.findings):
        return None
    account = pd.concat(
        [inputs.account[~is_own], account_table(reader.parsed, {}, {}, reader.settings.scale, notices, {})]
    )
    hashes = {**inputs.hashes, name: reader.hashes[name]}
    return replace(
        inputs, ledger=ledger.rows, hashes=hashes, account=account.sort_values("file", kind="stable", ignore_index=True)
    )


def _raise(notices: Notices) -> None:
    if notices.problems:
        raise RefusalError(*notices.refusals())


def _titles(frames: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    return {
        code: title
        for f in frames.values()
        for code, title in zip(f["code"].tolist(), f["title"].tolist(), strict=True)
    }
