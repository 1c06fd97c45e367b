"""Parse each of a project's files once, and keep its hash, its problems and its place in the account."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import cast

import pandas as pd
import pyarrow as pa

from makeuse.core.business_surveys import PLAIN_CENSUS, BusinessSurvey
from makeuse.core.classifications import Classifications
from makeuse.core.errors import RefusalError
from makeuse.core.household_surveys import HouseholdSurvey
from makeuse.core.inputs import no_rows
from makeuse.core.partitions import Partition
from makeuse.core.schemas import EXTRACTS
from makeuse.core.schemas.code_changes import CHANGES
from makeuse.core.schemas.declarations import Table
from makeuse.core.schemas.disclosure_tables import HIDDEN_CELLS
from makeuse.core.schemas.project_tables import ACCEPTANCES, CLASSIFICATIONS, CONCORDANCES, LEDGER
from makeuse.core.schemas.survey_tables import DECISIONS
from makeuse.core.settings import Settings
from makeuse.core.settings.business_keys import BusinessDescription
from makeuse.core.settings.description_keys import Description
from makeuse.core.settings.household_keys import HouseholdDescription
from makeuse.files import folders, limits
from makeuse.files.classification_files import read_frames
from makeuse.files.crosschecks import SourceTable
from makeuse.files.described.business_reading import Surroundings, own_industries, read_business_surveys
from makeuse.files.described.business_rows import Business
from makeuse.files.described.combined_returns import combine_returns
from makeuse.files.described.descriptions import DescribedSurvey, read_descriptions
from makeuse.files.described.frame_codes import recoded_frame
from makeuse.files.described.household_files import read_household_survey
from makeuse.files.described.household_rows import Described
from makeuse.files.described.survey_account import account_for_files, warn_of_passed_parts
from makeuse.files.described.survey_paths import plain_extracts
from makeuse.files.notices import Notices
from makeuse.files.review_files import review_file
from makeuse.files.settings_file import SETTINGS_FILE, parse_settings, settings_bytes
from makeuse.files.statements import Assumptions
from makeuse.files.table_reader import Context, Parsed, parse_table

# A table whose file could not be read at all is None.
Sources = dict[str, SourceTable | None]


def rows_of(sources: Sources) -> dict[str, pd.DataFrame]:
    return {name: source.rows for name, source in sources.items() if source}


@dataclass
class ProjectReader:
    """Reads each file once, so that its hash is of the very bytes that were parsed."""

    root: Path
    notices: Notices = field(default_factory=lambda: Notices(""))
    settings: Settings = field(default_factory=Settings)
    hashes: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    totals: dict[str, pd.DataFrame] = field(default_factory=dict)
    # The name of the table that each file was read as, and what it held.
    parsed: dict[str, tuple[str, Parsed]] = field(default_factory=dict)
    surveys: list[DescribedSurvey[Description]] = field(default_factory=list)

    def __post_init__(self) -> None:
        data = settings_bytes(self.root)
        self.hashes[SETTINGS_FILE] = hashlib.sha256(data).hexdigest()
        try:
            self.settings = parse_settings(data)
        except RefusalError as refusal:
            # The files of a newer format would only give misleading problems.
            if any("newer" in problem.message for problem in refusal.problems):
                raise
            self.notices.problems.extend(refusal.problems)

    def assumptions(self, partition: Partition, has_margins: bool) -> Assumptions:
        extracts = plain_extracts(self.root, partition, Notices(""))
        return Assumptions(
            self.settings,
            partition.region,
            partition.year,
            {other.region for other in folders.partitions(self.root)},
            has_margins=has_margins,
            tables={*extracts, *CLASSIFICATIONS},
        )

    def parse(self, path: Path, table: Table, context: Context) -> Parsed | None:
        notices = self.notices.at(folders.relative(self.root, path))
        if not path.is_file():
            notices.refuse("This is not a regular file, or is a link to one that is gone.")
            return None
        try:
            held = [limits.read_bytes(path, notices.file)]  # The parser takes the bytes, so that it can free them.
        except RefusalError as refusal:
            notices.problems.extend(refusal.problems)
            return None
        self.hashes[notices.file], is_template = hashlib.sha256(held[0]).hexdigest(), held[0].startswith(b"#")
        if table in (LEDGER, ACCEPTANCES, DECISIONS) and not held[0].strip():
            parsed: Parsed | None = Parsed(no_rows(table), no_rows(table))
        else:
            assumed = replace(context.assumed, settings=self.settings, tables=context.assumed.tables or CLASSIFICATIONS)
            parsed = parse_table(held.pop(), table, replace(context, assumed=assumed), notices)
        pa.default_memory_pool().release_unused()
        if parsed:
            self.parsed[notices.file] = table.name, parsed
        if parsed and parsed.rows.empty and table.name in EXTRACTS and not is_template:
            notices.note("empty_file", table.name, "The file has no rows, so the table counts as absent.")
        return parsed

    def add(self, sources: Sources, key: str, path: Path, table: Table, context: Context) -> None:
        """A table without rows, such as a template, counts as absent."""
        parsed = self.parse(path, table, context)
        if parsed is None:
            sources[table.name] = None
        elif not parsed.rows.empty:
            self.files[key], self.totals[key] = folders.relative(self.root, path), parsed.totals
            sources[table.name] = SourceTable(parsed.rows, self.notices.at(self.files[key], parsed.sheet))

    def classifications(self, year: int) -> dict[str, pd.DataFrame]:
        files = folders.classification_files(self.root, year, self.notices)
        return read_frames(self.root, files, self.parse, self.settings.reading, self.notices)

    def concordances(self, year: int, context: Context) -> Sources:
        sources: Sources = {}
        for name, path in folders.concordance_files(self.root, year, self.notices).items():
            self.add(sources, f"concordances/{name}", path, CONCORDANCES.get(name, CHANGES), context)
        return sources

    def described(self, partition: Partition) -> list[DescribedSurvey[Description]]:
        """The sound descriptions that have files in this region and year."""
        self.surveys = read_descriptions(self.root, partition, self.notices)
        return [survey for survey in self.surveys if survey.has_files and not survey.toml.problems]

    def business_surveys(
        self,
        described: list[DescribedSurvey[Description]],
        extracts: Sources,
        concordances: Sources,
        codes: Classifications | None,
        context: Context,
    ) -> dict[str, BusinessSurvey]:
        """Their lines join `manufactures` among the extracts, and their items its concordance."""
        own = [cast(Business, survey) for survey in described if isinstance(survey.description, BusinessDescription)]
        # Without these, each code or item would be one more problem.
        needed = (sources.get(name, True) for sources in (extracts, concordances) for name in (PLAIN_CENSUS, "frame"))
        if not own or codes is None or not all(needed):
            return {}

        @cache
        def read(path: Path, table: Table) -> SourceTable | None:
            parsed = self.parse(path, table, context)
            return SourceTable(parsed.rows, self.notices.at(folders.relative(self.root, path))) if parsed else None

        census, concordance = extracts.get(PLAIN_CENSUS), concordances.get(PLAIN_CENSUS)
        given = Surroundings(self.settings, codes, census, concordance, rows_of(extracts).get("frame"), read)
        recoding = [survey for survey in own if _recodes_frame(survey)]
        if recoding and (frame := extracts.get("frame")):
            own_codes = {code: to for survey in recoding for code, to in own_industries(survey, given).items()}
            extracts["frame"] = frame = recoded_frame(frame, own_codes, codes)
            given = replace(given, frame=frame.rows)
        if not (surveys := read_business_surveys(own, given)):
            return {}
        combined = combine_returns(surveys, given)
        extracts[PLAIN_CENSUS] = combined.census
        self.files.setdefault(PLAIN_CENSUS, combined.census.notices.file)
        concordances |= {PLAIN_CENSUS: combined.concordance} if combined.concordance else {}
        return combined.surveys

    def household_surveys(
        self, described: list[DescribedSurvey[Description]], concordances: Sources
    ) -> dict[str, HouseholdSurvey]:
        own = [cast(Described, survey) for survey in described if isinstance(survey.description, HouseholdDescription)]
        if own:
            self.files.setdefault("famex", own[0].file)
        mapped = concordance.rows["item"].tolist() if (concordance := concordances.get("famex")) else []
        return {survey.name: read for survey in own if (read := read_household_survey(survey, self.settings, mapped))}

    def account_for_surveys(self) -> dict[str, str]:
        """Return what each of their files was read as."""
        read_as: dict[str, str] = {}
        for survey in self.surveys:
            self.hashes |= survey.hashes
            account_for_files(survey, self.parsed)
            read_as |= dict.fromkeys(survey.hashes, f"{survey.description.kind} survey {survey.name}")
        warn_of_passed_parts(self.surveys)
        return read_as

    def extracts(self, partition: Partition, context: Context, concordances: Sources) -> Sources:
        sources: Sources = {}
        before = len(self.notices.problems)
        paths = plain_extracts(self.root, partition, self.notices)
        # The hidden cells come first, since they answer the marks of confidentiality in other files.
        for name in sorted(paths, key=lambda name: name != HIDDEN_CELLS.name):
            table, own = EXTRACTS[name], _context_for(name, context, concordances)
            if name == "manufactures":
                mend = self.settings.editing.mend
                is_raw = mend == "always" or (mend == "auto" and "frame" in paths)
                table, own = (table if is_raw else table.without_blanks()), replace(own, equal_rows=is_raw)
            if name == "frame" and any(map(_recodes_frame, self.surveys)):
                own = replace(own, codes={})
            self.add(sources, name, paths[name], table, own)
            if name == HIDDEN_CELLS.name and (listed := sources.get(name)):
                cells = {*listed.rows[["table", "row", "column"]].itertuples(index=False, name=None)}
                context = replace(context, assumed=replace(context.assumed, hidden_cells=cells))
        has_surveys = any(survey.has_files for survey in self.surveys)
        if not (sources or has_surveys) and len(self.notices.problems) == before:
            folder = folders.relative(self.root, partition.under(self.root / "extracts"))
            self.notices.at(folder).refuse("There is no extract with rows here. Add some, such as make and use.")
        return sources

    def ledger(self, partition: Partition, context: Context) -> SourceTable | None:
        sources: Sources = {}
        if path := folders.ledger_file(self.root, partition, self.notices):
            self.files["ledger"] = folders.relative(self.root, path)
            self.add(sources, "ledger", path, LEDGER, context)
        return sources.get(LEDGER.name)

    def review(self, table: Table, partition: Partition, context: Context) -> SourceTable | None:
        sources: Sources = {}
        if path := review_file(self.root, table, partition, self.notices):
            self.files[table.name] = folders.relative(self.root, path)
            self.add(sources, table.name, path, table, context)
        return sources.get(table.name)


def _recodes_frame(survey: DescribedSurvey[Description]) -> bool:
    description = survey.description
    return survey.has_files and isinstance(description, BusinessDescription) and description.concordances.frame


def _context_for(name: str, context: Context, concordances: Mapping[str, SourceTable | None]) -> Context:
    if name.startswith("reference_") and CHANGES.name in concordances:
        changes = concordances[CHANGES.name]
        if changes is None:
            return replace(context, codes={})
        earlier = changes.rows.groupby("dimension")["from"].agg(list)
        return replace(context, codes={d: [*codes, *earlier.get(d, [])] for d, codes in context.codes.items()})
    concordance = concordances.get(name)
    items = [*context.codes.get("commodities", ()), *context.codes.get("primary_inputs", ())]
    return replace(context, real={"item": frozenset([*items, *(concordance.rows["item"] if concordance else ())])})
