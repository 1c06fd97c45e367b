"""How much the balancer had to move: of GDP, of all cells, and of each commodity and industry."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from makeuse.compilation.commodity_balances import gdp_before_balancing, measure_gaps
from makeuse.compilation.plausibility.deviations import assessed, leading_cause, measured, usual_deviation
from makeuse.compilation.plausibility.plausibility_checks import GDP_KEPT, LINES_LITTLE_MOVED, LITTLE_MOVED
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.accounts import Accounts
from makeuse.core.errors import amount_text
from makeuse.core.finding_kinds.kind_declarations import WARNING
from makeuse.core.findings import Finding
from makeuse.core.identities import Limits
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import CHANGES, CONSTRAINTS

_BEFORE = "before balancing"


def review_moves(inputs: Inputs, before: Valued, balanced: Outcome[Accounts]) -> Outcome[Accounts]:
    settings, accounts, changes = inputs.settings.plausibility, balanced.value, balanced.tables[CHANGES.name]
    after = accounts.gdp["income"]
    gdp = abs(after) or 1.0
    first = pd.Series(gdp_before_balancing(changes, measure_gaps(before), accounts.classifications))
    measures = pd.DataFrame({"about": "GDP by", "code": first.index, "actual": after, "expected": first})
    measures = measures.assign(against=_BEFORE, measure=(after - first) / gdp)

    made = changes["table_name"] == "make"
    cells = pd.DataFrame(
        {
            "commodity": changes["col"].where(made, changes["row"]),
            "industry": changes["row"].where(made, changes["col"]),
            "actual": changes["balanced"].abs(),
            "expected": changes["adjusted"].abs(),
            "amount": (changes["balanced"] - changes["adjusted"]).abs(),
        }
    )
    values = ["actual", "expected", "amount"]
    whole = _shares(cells[values].sum().to_frame("all cells").T, "")
    lines = pd.concat(
        _shares(cells[cells[about].isin(codes)].groupby(about)[values].sum(), about)
        for about, codes in (("commodity", accounts.make.columns), ("industry", accounts.make.index))
    )
    lines["standout"] = lines["measure"] / usual_deviation(lines["measure"], prior=0.02, most=0.1)
    cells["constraint"] = changes["main_constraint"].map(balanced.tables[CONSTRAINTS.name].set_index("name")["code"])
    checks = {
        GDP_KEPT: measured(measures, Limits(-settings.gdp_gap, settings.gdp_gap), gdp),
        LITTLE_MOVED: measured(whole, Limits(0.0, settings.moved), gdp),
        LINES_LITTLE_MOVED: measured(
            lines, Limits(0.0, settings.line_moved, settings.material, settings.standout), gdp
        ),
    }
    return assessed(balanced, checks, partial(_explain, cells))


def _shares(sums: pd.DataFrame, about: str) -> pd.DataFrame:
    """Moves without their signs, as a share of the larger of the cells' values before and after."""
    size = np.maximum(sums["actual"], sums["expected"])
    return sums.assign(about=about, code=sums.index, against=_BEFORE, measure=sums["amount"] / size)[size > 0]


def _explain(cells: pd.DataFrame, verdicts: pd.DataFrame, earlier: Sequence[Finding]) -> list[Finding]:
    """Moves follow from gaps, so they join the warning about their own line or about the one that moved it most."""
    failed = verdicts[~verdicts["passed"]].sort_values("share_of_gdp", ascending=False, kind="stable")
    failed = failed[(failed["check_name"] != GDP_KEPT.name) | ~failed["check_name"].duplicated()]
    lines = failed[failed["check_name"] == LINES_LITTLE_MOVED.name]
    lead = leading_cause(earlier, lines["line"].iloc[0] if len(lines) else "GDP")
    findings = []
    for line in failed.itertuples():
        if line.check_name == GDP_KEPT.name:
            kind, code, cause = "gdp_moved", "GDP", lead
            message = f"Balancing took {line.line} from {amount_text(line.expected)} to {amount_text(line.actual)}."
        else:
            kind, code = (f"{line.about}_moved", line.code) if line.about else ("much_moved", "")
            cause = lead
            if line.about:
                movers = cells[cells[line.about] == code].groupby("constraint")["amount"].sum().nlargest(1).index
                cause = lead if len(lines) < len(failed) else line.line
                for suspect in (*movers, code):
                    cause = leading_cause([finding for finding in earlier if finding.code == suspect], cause)
            message = f"Balancing moved {amount_text(line.amount)}, or {line.measure:.1%} of the value of {line.line}."
        findings.append(Finding(kind, code, line.amount, message, WARNING, cause))
    return findings
