"""Each survey item's split among inputs."""

import pandas as pd

from makeuse.core.code_columns import figures_of, is_among
from makeuse.core.errors import Problem, RefusalError, amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs


def item_shares(
    inputs: Inputs, survey: str, wanted: pd.DataFrame, pattern: pd.DataFrame
) -> tuple[pd.DataFrame, list[Finding]]:
    """The rows of the survey's concordance for each wanted `owner` and `item`, every one with a `share`.

    `wanted` also has the `value` at stake. `pattern` (owner, input, value) is the reference, which splits an item
    that has several rows and no shares.
    """
    concordance = inputs.concordance(survey)
    direct = inputs.classifications.inputs.difference(concordance["item"])
    rows = pd.concat([concordance, pd.DataFrame({"item": direct, "input": direct, "share": 1.0})])
    rows = wanted.merge(rows, on="item").sort_values(["owner", "item", "input"], ignore_index=True)

    purchases = pattern[pattern["value"] > 0]
    own = purchases.groupby(["owner", "input"])["value"].sum()
    candidates = {
        "given": rows["share"].fillna((~rows.duplicated(["owner", "item"], keep=False)).astype(float)),
        "own": pd.Series(own.reindex(pd.MultiIndex.from_frame(rows[["owner", "input"]])).to_numpy()),
        "all": figures_of(rows["input"], purchases.groupby("input")["value"].sum()),
    }
    share, basis = pd.Series(float("nan"), rows.index), pd.Series("", rows.index)
    for name, weights in candidates.items():
        known = weights.astype(float).fillna(0.0)
        total = known.groupby([rows["owner"], rows["item"]]).transform("sum")
        settled = share.isna() & (total > 0)
        share, basis = share.mask(settled, known / total), basis.mask(settled, name)

    items = rows.assign(basis=basis).drop_duplicates(["owner", "item"])
    items = items[items["value"] != 0]
    if "file" not in items:
        items = items.assign(file=inputs.files.get(f"concordances/{survey}", f"concordances/{survey}"))
    unsplit = items[items["basis"] == ""].groupby(["item", "file"]).agg(value=("value", "sum"), line=("line", "min"))
    if len(unsplit):
        raise RefusalError(*(_unsplit(item, file, value, line) for (item, file), value, line in unsplit.itertuples()))
    findings = [
        Finding(
            "item_split", owner, value, f"The reference has no pattern of '{item}' for {owner}; the economy's was used."
        )
        for owner, item, value in items.loc[items["basis"] == "all", ["owner", "item", "value"]].to_numpy()
    ]
    return rows.assign(share=share).loc[share > 0].drop(columns=["value", "line", "file"], errors="ignore"), findings


def _unsplit(item: str, file: str, value: float, line: float) -> Problem:
    said = f"'{item}' ({amount_text(value)})"
    if file.endswith(".toml"):
        advice = "Add a reference, give it one `input`, or give it shares in a concordance."
        return Problem(
            f"{said} has several inputs, and no reference table says how to split it. {advice}", file, int(line)
        )
    advice = "has several rows, no shares, and no reference table that says how to split it. Give it shares."
    return Problem(f"{said} {advice}", file, int(line), "share")


def items_of(inputs: Inputs, codes: pd.Index) -> set[str]:
    """The business surveys' items that go to none but these inputs."""
    concordance = inputs.concordance("manufactures")
    return {*codes, *concordance["item"]} - set(concordance.loc[~is_among(concordance["input"], codes), "item"])
