"""Selective editing: rank the figures that failed a rule by how far each could move a cell."""

import numpy as np
import pandas as pd

from makeuse.core.business_surveys import PLAIN_CENSUS
from makeuse.core.code_columns import is_among
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.schemas.account_tables import CELL_KEY
from makeuse.core.schemas.survey_tables import RETURN_REVIEWS
from makeuse.core.words import quoted
from makeuse.surveys.plant_returns import MADE, QUESTION, Returns

_MOST_NAMED, _MOST_OF_A_RULE = 10, 4
# A figure that is only unusual is as bad as a grave one, if it could move this share of its industry's output.
_WEIGHTY = 0.02


def ranked_failures(
    returns: Returns, failures: pd.DataFrame, weights: pd.Series, item_cells: pd.DataFrame
) -> pd.DataFrame:
    """A failure could move its largest cell by its amount, times the plant's weight, times that cell's part of it."""
    failures = failures[is_among(failures["establishment"], weights.index)].reset_index(drop=True)
    failures = failures.join(returns.plants["industry"], on="establishment")
    named = returns.plants.index.isin(failures.loc[failures["item"] == "", "establishment"].unique())
    lines = returns.described(returns.on_lines(pd.Series(named, returns.plants.index)))[
        ["establishment", "flow", "item", "used"]
    ]
    whole = failures[failures["item"] == ""].reset_index(names="failure")[
        ["failure", "establishment", "industry", "flow"]
    ]
    whole = whole.merge(lines, on="establishment", suffixes=("_failed", ""))
    # A failure of a whole return is measured in its output.
    whole = whole[whole["flow"] == whole["flow_failed"].replace("", "shipments")]
    size = whole["used"].abs().fillna(0.0)
    whole["part"] = (size / size.groupby(whole["failure"]).transform("sum")).fillna(1.0)
    single = failures[failures["item"] != ""].reset_index(names="failure").assign(part=1.0)
    parts = pd.concat([whole, single])[["failure", *QUESTION, "part"]].merge(item_cells, on=QUESTION)
    parts = (
        parts.assign(part=parts["part"] * parts["share"]).groupby(["failure", *CELL_KEY], as_index=False)["part"].sum()
    )
    largest = parts.sort_values("part", kind="stable").drop_duplicates("failure", keep="last").set_index("failure")

    stake = failures["amount"].fillna(0.0) * failures["establishment"].map(weights).astype(float)
    queue = failures.assign(
        stake=stake,
        could_move=stake * largest["part"].reindex(failures.index, fill_value=1.0).clip(upper=1),
        cell=(largest["table_name"] + " / " + largest["row"] + " / " + largest["col"]).reindex(
            failures.index, fill_value=""
        ),
    ).sort_values(["could_move", "establishment"], ascending=[False, True], kind="stable")
    output = (returns.total(*MADE) * weights).groupby(returns.plants["industry"]).sum()
    # A plain extract without a frame has most likely been edited already, and its oddities confirmed.
    is_raw = (
        queue["establishment"].map(returns.plants["mend"] | (returns.plants["survey"] != PLAIN_CENSUS)).astype(bool)
    )
    is_weighty = queue["could_move"] > _WEIGHTY * queue["industry"].map(output).astype(float)
    is_sure = queue["is_grave"] & (~queue["rule"].isin(["item_share", "purchases_to_output"]) | is_weighty)
    queue["is_grave"] = (queue["is_grave"] | is_weighty).where(is_raw, is_sure)
    queue["rank"] = pd.factorize(queue["establishment"])[0] + 1
    return queue.sort_values("rank", kind="stable")[[*RETURN_REVIEWS.names, "is_grave", "stake"]]


def review_findings(queue: pd.DataFrame, mends: pd.Series) -> list[Finding]:
    """The grave failures one by one, and the rest together. `mends` says by establishment whether rules may mend."""
    grave = queue[queue["is_grave"]].sort_values("stake", ascending=False, kind="stable")
    worst, findings = grave.drop_duplicates("establishment"), []
    named = worst.groupby("rule").head(_MOST_OF_A_RULE).head(_MOST_NAMED)
    for row in named.itertuples():
        what = " of ".join(filter(None, [row.flow or "shipments", row.item and quoted(row.item)]))
        said = f"{what} are missing" if np.isnan(row.value) else f"{what}, {amount_text(row.value)}, fail `{row.rule}`"
        usual = (
            ""
            if np.isnan(row.expected) or row.rule == "repeated_return"
            else f" About {amount_text(row.expected)} would be usual."
        )
        fate = "Nothing was changed" + ", as no frame or description turns that on" * (not mends[row.establishment])
        message = f"{row.file}, line {row.line}: in the return of {quoted(row.establishment)}, {said}.{usual} {fate}."
        findings.append(
            Finding("doubtful_return", row.establishment, row.stake, message, cause=f"return {row.establishment}")
        )
    if len(rest := worst.drop(named.index)):
        message = f"Other returns with figures that are missing or can hardly be right: {len(rest):,}."
        findings.append(Finding("doubtful_return", "", rest["stake"].sum(), message))
    if len(queue):
        message = f"Returns that fail a rule: {queue['rank'].max():,}. `makeuse returns` lists those that matter most."
        findings.append(Finding("returns_to_review", "", queue["could_move"].max(), message))
    return findings
