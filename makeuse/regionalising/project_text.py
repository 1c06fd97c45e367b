"""The new project's settings, and the note that says how it was made."""

import json
from dataclasses import asdict
from typing import Any

from makeuse.core.errors import amount_text
from makeuse.core.settings.model_settings import Model
from makeuse.core.settings.regional_settings import Regionalized
from makeuse.regionalising.industry_shares import Remarks, real_industries
from makeuse.regionalising.local_purchases import CROSS_HAULING, CURVATURE, FLEGG_EXPONENT
from makeuse.regionalising.regional_extracts import Estimate
from makeuse.warehouse.builds import Build

# The other settings of the nation's models rest on its own surveys and borders.
_OF_THE_MODEL = (
    "household_supply",
    "income_sources",
    "without_dividends",
    "fixed_spending",
    "joined_kinds",
    "negative_cells_leak",
)
_METHODS = {
    "pool": f"a supply-demand pool with cross-hauling (k = {CROSS_HAULING}, p = {CURVATURE})",
    "flegg": f"Flegg's location quotient (delta = {FLEGG_EXPONENT})",
}


def settings_text(title: str, build: Build, how: Regionalized, regions: int) -> str:
    settings, usual = build.settings, Model()
    model = {key: value for key in _OF_THE_MODEL if (value := getattr(settings.model, key)) != getattr(usual, key)}
    if how.method == "flegg" and build.table("import_sources").empty:
        model["negative_cells_leak"] = True
    sections: dict[str, dict[str, Any]] = {
        "": {"name": title, "currency": settings.currency, "scale": settings.scale, "ui_token": True},
        "regionalized": asdict(how),
        "coverage": {"use": "part", "margins": "part", "imports": "whole"},
        "valuation": {"output": settings.valuation.output},
        "model": model,
        "regions": {"interregional_categories": (how.exports, how.imports)} if regions > 1 else {},
    }
    return "\n".join(
        f"[{name}]\n" * bool(name)
        + "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in keys.items())
        for name, keys in sections.items()
        if keys
    )


def summary(build: Build, estimates: list[Estimate]) -> list[str]:
    lines = []
    for estimate in estimates:
        output = estimate.tables.accounts.industry_output[real_industries(build.accounts)]
        lines.append(
            f"{estimate.region.name} has {100 * estimate.tables.size:.3g}% of the value added of "
            f"{build.manifest.region} {build.manifest.year}, and output of {amount_text(float(f'{output.sum():.4g}'))}"
            f"{build.settings.unit_note} in {(output > 0).sum():,} of {len(output):,} industries."
        )
    return lines


def readme(title: str, build: Build, file: str, how: Regionalized, estimates: list[Estimate], remarks: Remarks) -> str:
    def bullets(heading: str, lines: list[str]) -> str:
        return (f"## {heading}\n\n" + "".join(f"- {line}\n" for line in lines) + "\n") * bool(lines)

    mark = "**Confidential. Do not hand out this folder, or what is built from it.**\n\n" * how.confidential
    return f"""# {title}

{mark}This project is an **estimate**, and not a survey of the region. `makeuse regionalize` made it from version
{build.manifest.version} of {build.settings.name} ({how.nation}) and the sizes in {file}.

Each industry makes and buys what the nation's does, at the region's size. Final demand is the nation's, at the region's
share of value added. Purchases within the region come from {_METHODS[how.method]}.
What the region makes and does not use is sold to the rest of the nation ({how.exports}), and what it lacks is bought
there ({how.imports}).

{bullets("Size", summary(build, estimates))}{bullets("Warnings", remarks.warnings)}\
{bullets("What was assumed", remarks.notes)}## Adding what you know

The estimate is in the `reference_` files and `supply_pool.csv`. Put local figures beside them in the usual extracts,
such as `outputs`, `use`, `make`, `controls`, `margins`, `satellites` or a survey, and run `makeuse build`. They replace
the estimate, and trade with the rest of the nation takes up the difference.
"""
