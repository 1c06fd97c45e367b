"""What to tell the analyst about a release that is read together with others."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags, Integers
from makeuse.core.errors import listed
from makeuse.core.finding_kinds import kind_named
from makeuse.core.finding_kinds.kind_declarations import NOTE, WARNING, Severity
from makeuse.core.findings import Finding
from makeuse.core.partitions import Partition
from makeuse.disclosure.drafts import Draft
from makeuse.disclosure.echoes import sufficient_unit
from makeuse.disclosure.pattern_audit import Losses
from makeuse.disclosure.release_cells import PLACE
from makeuse.disclosure.successions import Succession
from makeuse.disclosure.table_stack import TableStack
from makeuse.warehouse.builds import Build

# Hiding more than this share of the figures for another release's sake is a warning.
MUCH = 0.1


def left_out(absent: Sequence[Partition]) -> list[Finding]:
    message = (
        "{} cannot be compiled now, so this release was protected without it. When it is built, this one must be "
        "built again."
    )
    return [Finding("protected_without", partition.region, 0.0, message.format(partition)) for partition in absent]


def of_subtraction(exposed: Sequence[Partition]) -> list[Finding]:
    message = (
        "{0} is not in the audit, as its extracts are refused, gone or not there yet, and this table less the other "
        "regions could give its sensitive cells away. So this version has no public release. Mend extracts/{1}/{2}, "
        "or put it back, and build again; {1} itself need not be released. If it was merged into another region, or "
        'none of its figures is at risk, set `safe_without = ["{1}"]` under [confidentiality].'
    )
    return [Finding("region_by_subtraction", each.region, 0.0, message.format(each, *each)) for each in exposed]


def of_remainder(nation: Partition, industries: Sequence[str]) -> list[Finding]:
    message = (
        f"{nation} less its regions leaves output in {listed(industries)}, which any reader can work out. No returns "
        "say who makes it up, so it is not protected. If it may be a few enterprises, add their region, or give the "
        "nation its own returns."
    )
    return [Finding("remainder_not_judged", nation.region, 0.0, message)] * bool(industries)


def of_owners(own: Draft, drafts: Sequence[Draft]) -> list[Finding]:
    """A doubt about one table is a doubt about all, since the others would give its cells away."""
    findings = []
    for draft in drafts:
        plants = draft.inputs.extract("manufactures").drop_duplicates("establishment")
        count = (plants["enterprise"] == "").sum()
        if count and not draft.rules.plants_are_enterprises:
            file = draft.inputs.files.get("manufactures", "manufactures")
            message = (
                f"In {file}, {count:,} of {len(plants):,} establishments name no `enterprise`. If several have one "
                "owner, public/ may show that owner's figures. Name the owners, or, if each of these plants is an "
                "enterprise of its own, set `plants_are_enterprises = true` under [confidentiality]."
            )
            findings.append(Finding("owners_not_named", draft.inputs.region, 0.0, message))
        if draft is not own and any(kind_named(finding.kind).withholds_release for finding in draft.inputs.findings):
            message = (
                f"The release of {draft.partition} is withheld, and the nation less the other regions would give its "
                "cells away. So this version has none either. `makeuse check` shows the doubt to settle."
            )
            findings.append(Finding("withheld_with_region", draft.inputs.region, 0.0, message))
    return findings


def of_other_audits(stack: TableStack, rows: Sequence[pd.DataFrame], table: int) -> list[Finding]:
    """A table that fails the audit stops its own build. The others keep their warehouses, but publish nothing."""
    findings = []
    for position, (other, lines) in enumerate(zip(stack.tables, rows, strict=True)):
        if position != table and len(short := lines.loc[lines["shortfall"] > 0, PLACE]):
            message = (
                f"The audit of the nation and its regions fails in {other.name}, on "
                f"{listed(' / '.join(place) for place in short.itertuples(index=False))}. So this version has no "
                "public release. Merge the codes concerned, or obtain a waiver."
            )
            findings.append(Finding("withheld_with_region", other.name, 0.0, message))
    return findings


def of_echoes(succession: Succession, unit: float, before: Flags, after: Flags | None) -> list[Finding]:
    """`after` is the pattern that is safe beside the other release, or None if there is none."""
    if after is not None and (after == before).all():
        return []
    other = _named(succession.other)
    coarser = f"With `rounding = {sufficient_unit(succession, before, unit):.12g}` under [confidentiality]"
    if after is None:
        message = (
            f"Beside {other}, this release would narrow cells which that one hid, and hiding more does not prevent "
            f"it. So this version has none. Shorten `must_publish`, or round more coarsely. {coarser} it would pass."
        )
        return [Finding("unsafe_beside_release", other, 0.0, message)]
    more = int((after & ~before).sum())
    message = (
        f"{more:,} more of this release's {len(before):,} figures are hidden. Its cells are those of {other} times "
        f"factors that a reader can work out, so together they would narrow cells which that one hid. {coarser}, "
        "none of these would be hidden."
    )
    severity: Severity = WARNING if more > MUCH * len(before) else NOTE
    return [Finding("hidden_for_other_release", other, 0.0, message, severity)]


def of_losses(stack: TableStack, losses: Losses, table: int, successions: Sequence[Succession]) -> list[Finding]:
    findings, others = (
        [],
        listed(_named(succession.other) for succession in successions) or "the other regions' releases",
    )
    if len(known := losses.already[stack.table_of[losses.already] == table]):
        message = (
            f"{listed(stack.names(known))}: sensitive now, but shown in {others}, or close to what can be worked out "
            "there. Once handed out, that cannot be taken back. This release hides them and adds nothing to what "
            "is known; consider telling the enterprises concerned."
        )
        findings.append(Finding("already_released", "", 0.0, message))
    findings += _shown_before_revision(stack, known, table, successions)
    if len(losses.anew):
        message = (
            f"Beside {others}, this release would narrow {listed(stack.names(losses.anew))}, and no further cell could "
            "be found to hide. So this version has none. Shorten `must_publish`, merge codes, or obtain a waiver."
        )
        findings.append(Finding("unsafe_beside_release", "", 0.0, message))
    return findings


def _shown_before_revision(
    stack: TableStack, known: Integers, table: int, successions: Sequence[Succession]
) -> list[Finding]:
    """Sensitive numbers that a release of the year showed, and that have moved too far since to be `known`."""
    own, numbers = stack.parts[table].numbers, stack.numbers[table]
    sensitive = (own.protection > 0) & (own.rule != "earlier") & ~np.isin(numbers, known)
    shown = {_named(each.other): sensitive & np.isfinite(each.leeway) for each in successions if each.is_revision}
    if not (shown := {name: flags for name, flags in shown.items() if flags.any()}):
        return []
    message = (
        f"{listed(stack.names(numbers[np.any([*shown.values()], axis=0)]))}: sensitive now, but shown in "
        f"{listed(shown)} before the revision. That figure cannot be taken back. This release hides the new one, and "
        "with it the cells and totals whose own revisions would give it away, which can be most of the table. Until "
        "it is released, you can still obtain a waiver, or leave the earlier version standing."
    )
    return [Finding("already_released", "", 0.0, message)]


def of_rates(stack: TableStack, narrowed: Integers) -> list[Finding]:
    if not len(narrowed):
        return []
    message = (
        f"A reader who knows the rates of margins and taxes could narrow {listed(stack.names(narrowed))}, and no "
        "further cell could be found to hide. So this version has no public release. Shorten `must_publish`, merge "
        "codes, or obtain a waiver."
    )
    return [Finding("narrowed_by_rates", "", 0.0, message)]


def _named(build: Build) -> str:
    return f"{build.partition} version {build.manifest.version}"
