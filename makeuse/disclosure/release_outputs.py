"""The public release of one region and year, with its blocking check and its confidential record."""

from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import DETAIL
from makeuse.core.errors import RefusalError
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_cells
from makeuse.core.outcome import Outcome
from makeuse.core.schemas import OUTPUTS
from makeuse.core.schemas.disclosure_tables import DISCLOSURE_AUDIT, HIDDEN_CELLS, SUPPRESSIONS, WAIVERS
from makeuse.core.settings import Settings
from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.disclosure.earlier_releases import against_other_versions, hidden_earlier
from makeuse.disclosure.primary_suppression import DisclosurePolicy
from makeuse.disclosure.protection import Protection, audit_release, protect
from makeuse.disclosure.public_tables import POOLS, PublishedLevel, account_tables, with_dummies
from makeuse.disclosure.release_cells import CELL, PLACE, levels_of
from makeuse.models.national.coefficients import input_coefficients, market_shares
from makeuse.models.national.model_outputs import coefficient_tables
from makeuse.models.national.open_model import open_model

AUDIT = Identity(
    "disclosure_audit",
    "Neither an outsider nor the only contributor to a hidden cell can narrow a sensitive cell inside its protection.",
)

_COEFFICIENTS = ("market_shares", "input_coefficients", "leakages", "inverse", "impact")


def public_release(inputs: Inputs, accounts: Accounts, returns: pd.DataFrame, first: pd.DataFrame) -> Outcome[None]:
    """Nothing, unless the project has a `[confidentiality]` section. `first` has the first estimates."""
    if (rules := inputs.settings.confidentiality) is None:
        return Outcome(None, exempt={AUDIT: "There is no [confidentiality] section, and so no public release."})
    waivers, listed = (inputs.extract(table.name) for table in (WAIVERS, HIDDEN_CELLS))
    _check_codes(accounts)
    file, earlier = inputs.files.get(HIDDEN_CELLS.name, ""), hidden_earlier(inputs, accounts.classifications, first)
    protection = protect(
        accounts, returns, DisclosurePolicy(rules, frozenset(waivers["enterprise"]), listed, file, earlier)
    )
    outcome = released(protection, inputs.settings)
    return replace(outcome, findings=(*outcome.findings, *against_other_versions(inputs, protection)))


def released(protection: Protection, settings: Settings) -> Outcome[None]:
    """Audit the protected tables. If the audit fails, there are no public tables."""
    audited = audit_release(protection)
    names = [" / ".join(place) for place in audited[PLACE].itertuples(index=False)]
    lines = pd.DataFrame({"line": names or ["no cell is sensitive"], "residual": [*audited["shortfall"]] or [0.0]})
    findings = [*protection.sensitive.findings, *_findings(protection)]
    public: dict[str, pd.DataFrame] = {}
    if not audited["shortfall"].any():
        for level, published in protection.release.items():
            tables, remarks = _level_tables(level, published, settings)
            public |= {f"{level}/{name}": table for name, table in tables.items()}
            findings += remarks
    tables = {
        SUPPRESSIONS.name: SUPPRESSIONS.conform(protection.hidden_places),
        DISCLOSURE_AUDIT.name: DISCLOSURE_AUDIT.conform(audited).replace([-np.inf, np.inf], np.nan),
    }
    return Outcome(None, tables, tuple(findings), {AUDIT: lines}, public)


def _check_codes(accounts: Accounts) -> None:
    codes = accounts.classifications
    kept = {code for code, _ in POOLS.values()}
    used = {code for groups in levels_of(codes).values() for parents in groups.values() for code in parents}
    # A release that was read back has its pools already, and they stay what they are.
    if clash := sorted((kept & used) - {code for name, (code, _) in POOLS.items() if code in codes.frame(name).index}):
        raise RefusalError(f"The code {clash[0]} is kept for the public release. Give yours another name.")


def _level_tables(
    level: str, published: PublishedLevel, settings: Settings
) -> tuple[dict[str, pd.DataFrame], list[Finding]]:
    """One level's files. They are computed from published numbers alone."""
    about = pd.DataFrame(
        {"name": [settings.name], "currency": [settings.currency], "scale": [f"{settings.scale:.12g}"]}
    )
    balanced = with_dummies(published)
    findings = []
    imports = published.accounts.classifications.of_kind("final_demand", "imports")
    try:
        if published.total("final_demand")[imports].hasnans:
            raise RefusalError("Total imports are hidden, and a model without them would overstate every effect.")
        model = settings.model
        if named := model.household_supply:
            model = replace(model, household_supply=tuple(code for code in named if code in balanced.make.columns))
        coefficients = coefficient_tables(open_model(balanced, model))
    except RefusalError as reason:
        findings.append(Finding("public_model_left_out", level, 0.0, f"Level {level} has no public inverse. {reason}"))
        coefficients = {
            "market_shares": to_cells(market_shares(balanced), "industry", "commodity"),
            "input_coefficients": to_cells(input_coefficients(balanced), "input", "industry"),
        }
    derived = account_tables(balanced)
    derived |= {name: OUTPUTS[name].conform(coefficients[name]) for name in _COEFFICIENTS if name in coefficients}
    return {"about": about, **published.to_tables(), **{f"balanced/{name}": t for name, t in derived.items()}}, findings


def _findings(protection: Protection) -> list[Finding]:
    sensitive, findings = protection.sensitive, []
    if not len(sensitive.contributions.enterprises) and not protection.hidden.any():
        message = (
            "There are no census returns and no cells in `hidden_cells`, so the public release shows every cell. "
            "List any that are confidential."
        )
        return [Finding("nothing_hidden", "", 0.0, message)]
    if replace(sensitive.policy.rules, full_ranges=False) == Confidentiality():
        message = "The release follows the default rules, which anyone can look up. Set your own in [confidentiality]."
        findings.append(Finding("default_rules", "", 0.0, message))
    places = protection.hidden_places
    zeros = places[(places["level"] == DETAIL) & (places["value"] == 0) & (places["status"] == "secondary")]
    message = (
        "This zero is hidden, to keep an enterprise from working out another's figure from its own. "
        "That holds only if it cannot tell that the cell is zero."
    )
    return findings + [Finding("zero_hidden", " / ".join(cell), 0.0, message) for cell in zeros[CELL].to_numpy()]
