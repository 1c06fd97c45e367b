"""How near an example's build comes to the figures that it was not given."""

from pathlib import Path

import pandas as pd

from makeuse.core.text_tables import percent, short, text_table
from makeuse.examples.nova_scotia import published_imports
from makeuse.warehouse.builds import Build


def imports_against_published(build: Build) -> str:
    use = build.table("use", {"purchaser": "M"})
    titles = build.classifications.commodities["title"]
    imports = pd.DataFrame({"built": -use.set_index("input")["value"], "published": published_imports()}, titles.index)
    imports = imports.fillna(0.0)
    sources = build.table("changes", {"table_name": "use", "col": "M"}).set_index("row")["source"]
    rows = [
        (
            code,
            short(titles[code]),
            sources.get(code, ""),
            round(built, 1),
            published,
            percent(built - published, published),
        )
        for code, built, published in imports.itertuples()
    ]
    distance = (imports["built"] - imports["published"]).abs().sum() / imports["published"].sum()
    table = text_table(("code", "title", "source", "built", "published", "difference"), rows)
    return f"Imports against the published ones: {distance:.1%} apart, commodity by commodity\n{table}"


def error_against_truth(root: Path, build: Build) -> float:
    """The absolute errors of Use at purchasers' prices, as a share of the true table's absolute sum."""
    true = pd.read_csv(build.partition.under(root / "truth") / "use_purchasers.csv", index_col=["input", "purchaser"])
    built = build.table("use_purchasers").set_index(["input", "purchaser"])
    return float(built["value"].sub(true["value"], fill_value=0.0).abs().sum() / true["value"].abs().sum())
