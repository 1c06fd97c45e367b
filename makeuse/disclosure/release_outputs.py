"""The public release of one region and year, with its blocking check and its confidential record."""

from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import DETAIL
from makeuse.core.errors import RefusalError, listed
from makeuse.core.finding_kinds import kind_named
from makeuse.core.finding_kinds.kind_declarations import NOTE, WARNING
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.disclosure_tables import DISCLOSURE_AUDIT, SUPPRESSIONS
from makeuse.core.settings import Settings
from makeuse.disclosure.advice import with_advice
from makeuse.disclosure.drafts import Draft
from makeuse.disclosure.earlier_releases import against_other_versions
from makeuse.disclosure.heavy_suppression import mostly_hidden
from makeuse.disclosure.joint_release import protect_with_others
from makeuse.disclosure.pattern_audit import SLIGHT, audit_release
from makeuse.disclosure.protection import Protection
from makeuse.disclosure.public_files import RoundedRelease, public_files
from makeuse.disclosure.public_tables import POOLS
from makeuse.disclosure.release_cells import CELL, PLACE, levels_of
from makeuse.disclosure.rounding_checks import ROUNDED

AUDIT = Identity(
    "disclosure_audit",
    "Neither an outsider nor the only contributor to a hidden cell can narrow a sensitive cell inside its protection.",
)


def public_release(
    inputs: Inputs, accounts: Accounts, returns: pd.DataFrame, first: pd.DataFrame
) -> Outcome[RoundedRelease | None]:
    """Nothing, unless the project has a `[confidentiality]` section. `first` has the first estimates."""
    if (rules := inputs.settings.confidentiality) is None:
        reason = "There is no [confidentiality] section, and so no public release."
        return Outcome(None, exempt={AUDIT: reason, ROUNDED: reason})
    _check_codes(accounts)
    table = protect_with_others(Draft(inputs, rules, accounts, returns, first))
    outcome = released(table.protection, inputs.settings, table.rows)
    if any(kind_named(finding.kind).withholds_release for finding in (*inputs.findings, *table.findings)):
        # The suppressions are kept, as a later year must hide those cells too.
        outcome = replace(outcome, value=None, public={})
    outcome = with_advice(outcome, table.protection, returns)
    findings = (*outcome.findings, *table.findings, *against_other_versions(inputs, table.protection))
    if outcome.value:
        findings += (*mostly_hidden(table.protection),)
    return replace(outcome, tables={**outcome.tables, **table.tables}, findings=findings)


def released(
    protection: Protection, settings: Settings, audited: pd.DataFrame | None = None
) -> Outcome[RoundedRelease | None]:
    """The public tables, unless the audit fails. Without its `audited` rows, the table is audited on its own."""
    audited = audit_release(protection) if audited is None else audited
    names = [" / ".join(place) for place in audited[PLACE].itertuples(index=False)]
    lines = pd.DataFrame({"line": names or ["no cell is sensitive"], "residual": [*audited["shortfall"]] or [0.0]})
    findings = [*protection.sensitive.findings, *_findings(protection), *_excused(audited)]
    files: Outcome[RoundedRelease | None] = Outcome(None, exempt={ROUNDED: "The audit failed, so nothing was rounded."})
    if not audited["shortfall"].any():
        files = public_files(protection, settings)
    tables = {
        SUPPRESSIONS.name: SUPPRESSIONS.conform((files.value.protection if files.value else protection).hidden_places),
        DISCLOSURE_AUDIT.name: DISCLOSURE_AUDIT.conform(audited).replace([-np.inf, np.inf], np.nan),
    }
    measured = {AUDIT: lines, **files.measured}
    return Outcome(files.value, tables, (*findings, *files.findings), measured, files.public, files.exempt)


def _check_codes(accounts: Accounts) -> None:
    codes = accounts.classifications
    kept = {code for code, _ in POOLS.values()}
    used = {code for groups in levels_of(codes).values() for parents in groups.values() for code in parents}
    # A release that was read back has its pools already, and they stay what they are.
    if clash := sorted((kept & used) - {code for name, (code, _) in POOLS.items() if code in codes.frame(name).index}):
        raise RefusalError(f"The code {clash[0]} is kept for the public release. Give yours another name.")


def _excused(audited: pd.DataFrame) -> list[Finding]:
    rows = audited[audited["excused"] > 0]
    if rows.empty:
        return []
    # A number stands at several levels. Its most detailed place comes first.
    rows = rows.sort_values("level", key=lambda level: level != DETAIL, kind="stable")
    names, most = (" / ".join(place) for place in rows[PLACE].itertuples(index=False)), rows["excused"].max()
    message = (
        f"{listed(names)}: an enterprise that alone makes up related cells can set a bound on one side, from its own "
        f"figures and the table's zeros, however much is hidden. That takes up to {np.ceil(100 * most - 1e-6):.0f}% "
        "of the protection. The audit excuses that much and no more."
    )
    return [Finding("bounded_by_own_figures", "", 0.0, message, WARNING if most > SLIGHT else NOTE)]


def _findings(protection: Protection) -> list[Finding]:
    sensitive, findings = protection.sensitive, []
    if not len(sensitive.contributions.enterprises) and not protection.hidden.any():
        message = (
            "There are no census returns and no cells in `hidden_cells`, so a public release shows every cell. "
            "List any that are confidential."
        )
        return [Finding("nothing_hidden", "", 0.0, message)]
    if sensitive.policy.rules.has_default_rules:
        message = "The release follows the default rules, which anyone can look up. Set your own in [confidentiality]."
        findings.append(Finding("default_rules", "", 0.0, message))
    places = protection.hidden_places
    zeros = places[(places["level"] == DETAIL) & (places["value"] == 0) & (places["status"] == "secondary")]
    message = (
        "This zero is hidden, to keep an enterprise from working out another's figure from its own. "
        "That holds only if it cannot tell that the cell is zero."
    )
    return findings + [Finding("zero_hidden", " / ".join(cell), 0.0, message) for cell in zeros[CELL].to_numpy()]
