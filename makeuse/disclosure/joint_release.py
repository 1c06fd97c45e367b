"""Protect one region and year together with all that a reader could lay beside it.

That is the year's nation and other regions, the releases that are out, and the earlier years in `public/`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.compilation.chain import compile_project
from makeuse.core.array_types import Flags
from makeuse.core.errors import RefusalError
from makeuse.core.findings import Finding
from makeuse.core.partitions import Partition
from makeuse.core.schemas.account_tables import FIRST_ESTIMATES
from makeuse.core.schemas.disclosure_tables import AUDITED_TOGETHER, WITNESSES
from makeuse.disclosure import joint_findings
from makeuse.disclosure.absent_plants import frame_plants
from makeuse.disclosure.drafts import Draft, edition_name
from makeuse.disclosure.echoes import hide_echoes
from makeuse.disclosure.national_remainder import national_frame, national_returns, remainder
from makeuse.disclosure.pattern_audit import PatternAudit
from makeuse.disclosure.protection import Protection, protect_stack
from makeuse.disclosure.release_cells import CELL
from makeuse.disclosure.subtraction import Subtraction
from makeuse.disclosure.successions import Succession
from makeuse.disclosure.table_stack import StackedTable, TableStack
from makeuse.warehouse.absent_regions import absent_regions
from makeuse.warehouse.freshness import COMPARED, protected_together
from makeuse.warehouse.public_editions import edition_of
from makeuse.warehouse.release_records import all_release_folders


@dataclass(frozen=True, eq=False)
class AuditedTable:
    """One region's part. `rows` are its lines of the audit, and `tables` the record of what was proved."""

    protection: Protection
    rows: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    findings: tuple[Finding, ...]


# The latest year that was solved, by all that it was made from. Its regions are built one after another.
_SOLVED: dict[tuple[Path, frozenset[object]], dict[str, AuditedTable]] = {}


def protect_with_others(own: Draft) -> AuditedTable:
    """The pattern depends on the inputs alone, so each region's build finds the same one, in whatever order."""
    root, region = own.inputs.root, own.inputs.region
    together = protected_together(root, own.inputs.year, own.inputs.settings)
    if own.partition not in together:
        is_nation = region == own.inputs.settings.regions.national
        return (_solved_with_nation([own], []) if is_nation else _solved([own], []))[region]
    made_from = ((name.removesuffix(COMPARED), digest) for name, digest in own.inputs.hashes.items())
    key = root.resolve(), frozenset[object]([*made_from, *all_release_folders(root)])
    known = _SOLVED.get(key, {}).get(region)
    if known is None or not _has_same_tables(known.protection, own):
        drafts = [own if partition == own.partition else _compiled(own, partition) for partition in together]
        absent = [partition for partition, draft in zip(together, drafts, strict=True) if draft is None]
        if drafts[0] is None:
            return _solved([own], joint_findings.left_out(absent))[region]
        _SOLVED.clear()
        _SOLVED[key] = _solved_with_nation([draft for draft in drafts if draft], absent)
    return _SOLVED[key][region]


def _solved_with_nation(drafts: Sequence[Draft], refused: Sequence[Partition]) -> dict[str, AuditedTable]:
    """Where the nation less these regions would give another away, the nation is withheld and they stand alone."""
    nation, *regions = drafts
    inputs, subtraction = nation.inputs, Subtraction(nation, regions)
    absent = absent_regions(inputs.root, inputs.year, inputs.settings) | {each.region: None for each in refused}
    exposed = [Partition(name, inputs.year) for name in subtraction.discloses(absent)]
    solved = _solved(drafts, joint_findings.left_out(refused))
    if not exposed:
        findings = joint_findings.of_remainder(nation.partition, subtraction.unjudged_industries())
    elif all(_is_out(draft, solved[draft.inputs.region]) for draft in drafts):
        findings = []
    else:
        # The nation keeps its joint pattern, as a later year must hide those cells too.
        findings = joint_findings.of_subtraction(exposed)
        for draft in regions:
            solved |= _solved([draft], joint_findings.left_out(sorted({*refused, *exposed})))
    national = solved[inputs.region]
    return solved | {inputs.region: replace(national, findings=(*national.findings, *findings))}


def _is_out(draft: Draft, table: AuditedTable) -> bool:
    """Whether these very figures were released with this very pattern, so that they tell nothing new."""
    name = edition_name(draft.partition, table.protection)
    return any((edition := edition_of(build)) and edition.name == name for build in draft.released)


def _has_same_tables(protection: Protection, draft: Draft) -> bool:
    one, other = protection.accounts, draft.accounts
    return bool(one.make.equals(other.make) and one.use.equals(other.use))


def _compiled(own: Draft, partition: Partition) -> Draft | None:
    """Another region as its own build would find it. None if that would be refused, or would lack its reference."""
    try:
        compiled = compile_project(own.inputs.root, *partition)
    except RefusalError:
        return None
    if any(finding.kind == "reference_not_built" for finding in compiled.inputs.findings):
        return None
    first = compiled.tables[FIRST_ESTIMATES.name]
    return Draft(compiled.inputs, own.rules, compiled.accounts, compiled.surveys.returns, first)


def _solved(drafts: Sequence[Draft], for_all: Sequence[Finding]) -> dict[str, AuditedTable]:
    """Of several drafts, the first is the nation's."""
    stack, successions = _stacked(drafts)
    findings: list[list[Finding]] = [[] for _ in drafts]
    shared = [*for_all]

    def hide_more(before: Flags) -> Flags:
        hidden = before.copy()
        for position, others in enumerate(successions):
            numbers = stack.numbers[position]
            for succession in others:
                more = hide_echoes(succession, hidden[numbers], stack.shown[numbers], stack.rules.rounding)
                found = joint_findings.of_echoes(succession, stack.rules.rounding, hidden[numbers], more)
                # What is unsafe in one table is so in all, as the others add up to it.
                (shared if more is None else findings[position]).extend(found)
                hidden[numbers] = hidden[numbers] if more is None else more
        if stack.is_joint:
            hidden[stack.partners(np.flatnonzero(hidden & ~before), stack.rules.rounding)] = True
        return hidden

    pattern = protect_stack(stack, hide_more)
    audit = PatternAudit(pattern)
    rows = [audit.rows(position) for position in range(len(stack.tables))]
    names = [edition_name(draft.partition, table) for draft, table in zip(drafts, pattern.tables, strict=False)]
    solved = {}
    for position, draft in enumerate(drafts):
        found = findings[position] + shared + joint_findings.of_owners(draft, drafts)
        found += joint_findings.of_losses(stack, audit.losses, position, successions[position])
        found += joint_findings.of_rates(stack, audit.narrowed_by_rates)
        found += joint_findings.of_other_audits(stack, rows, position)
        tables = {
            AUDITED_TOGETHER.name: _audited_together(drafts, names, draft),
            WITNESSES.name: _witnesses(audit, position, successions[position]),
        }
        solved[draft.inputs.region] = AuditedTable(pattern.tables[position], rows[position], tables, (*found,))
    return solved


def _stacked(drafts: Sequence[Draft]) -> tuple[TableStack, list[list[Succession]]]:
    # Advice is tried on one table alone, which would say nothing of tables that are protected together.
    rules = replace(drafts[0].rules, advice_trials=0) if len(drafts) > 1 else drafts[0].rules
    nation, *regions = drafts
    regional = [region.returns for region in regions]
    returns = national_returns(nation.returns, regional)
    frames = [frame_plants(draft.inputs) for draft in drafts] if regions else [None]
    frame = national_frame(frames[0], nation.returns, frames[1:])
    stacked = [nation.stacked(returns, rules, frame), *(region.stacked(region.returns, rules) for region in regions)]
    tables: list[StackedTable] = [table for table, _ in stacked]
    if regions and (rest := remainder(tables[0], returns, [region.accounts for region in regions], regional)):
        tables.append(rest)
    return TableStack(tables), [successions for _, successions in stacked]


def _audited_together(drafts: Sequence[Draft], names: Sequence[str], own: Draft) -> pd.DataFrame:
    rows = []
    for draft, name in zip(drafts, names, strict=True):
        rows.append((*draft.partition, name, "own" if draft is own else "joint"))
        for role, builds in (("released", draft.released), ("earlier_year", draft.unreleased)):
            rows += [(*build.partition, edition.name, role) for build in builds if (edition := edition_of(build))]
    return AUDITED_TOGETHER.conform(pd.DataFrame(rows, columns=AUDITED_TOGETHER.names).drop_duplicates())


def _witnesses(audit: PatternAudit, position: int, successions: Sequence[Succession]) -> pd.DataFrame:
    """Its own proof, and those of the other releases, which the multipliers that it publishes must leave open too."""
    own, carried = audit.proofs(position)
    table = audit.pattern.tables[position]
    others = [succession.scaled_witnesses(table.hidden[: own.shape[1]]) for succession in successions]
    proof = sparse.vstack([own, carried, *others], "csr").tocoo()
    rows = table.sensitive.cells.detail[CELL].iloc[proof.col].reset_index(drop=True)
    number = pd.factorize(proof.row)[0] + 1
    return WITNESSES.conform(rows.assign(witness=number, change=proof.data, carried=proof.row >= own.shape[0]))
