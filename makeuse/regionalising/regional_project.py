"""From a nation's build and a file of sizes to a whole project."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.errors import RefusalError
from makeuse.core.file_access import Access
from makeuse.core.matrices import to_matrix
from makeuse.core.settings.regional_settings import Regionalized
from makeuse.core.words import is_total
from makeuse.examples.example_writer import File, write_project
from makeuse.files.folders import check_regions, unsafe_name
from makeuse.files.notices import Notices
from makeuse.models.national.leakages import imports_by_shares
from makeuse.regionalising import local_purchases
from makeuse.regionalising.industry_shares import Region, Remarks, sized_region
from makeuse.regionalising.nation_cover import REST_BASIS, within_nation
from makeuse.regionalising.project_text import readme, settings_text, summary
from makeuse.regionalising.regional_extracts import Estimate, extracts
from makeuse.regionalising.scaled_tables import Nation, scaled
from makeuse.regionalising.size_file import MEASURES, Sizes, read_sizes
from makeuse.reports.confidential_mark import confidential_because
from makeuse.warehouse.builds import Build

Method = Literal["pool", "flegg"]


def regionalize(
    build: Build, path: Path, into: Path, name: str | None, method: Method = "pool", scale: float | None = None
) -> tuple[list[str], list[str]]:
    """Write the project. Return what to tell the user, and the warnings."""
    if into.is_dir() and any(not entry.name.startswith(".") for entry in into.iterdir()):
        raise RefusalError(f"{into} already holds other work, so nothing was written. Name a new or empty folder.")
    remarks, nation = Remarks([], []), nation_of(build)
    sizes = read_sizes(path, build, name, scale, remarks.warnings)
    names = _region_names(sizes)
    regions = [sized_region(each, sizes, nation.accounts, remarks) for each in names]
    estimates = estimated(nation, within_nation(regions, sizes, nation.accounts, remarks), method)
    estimates = estimates if len(names) > 1 else estimates[:1]
    how = _how(build, estimates, method)
    _remark_on_nation(build, how, remarks)

    files: list[File] = [*_classifications(build.classifications.with_idle(), how)]
    trade = _trade(estimates) if len(estimates) > 1 else {}
    for estimate in estimates:
        folder = f"extracts/{estimate.region.name}/{build.manifest.year}"
        own = extracts(build, nation, estimate, how, remarks)
        files += [(f"{folder}/{extract}.csv", rows) for extract, rows in own if len(rows)]
        if trade:
            files.append((f"{folder}/trade.csv", trade[estimate.region.name]))
    title = name or (names[0] if len(names) == 1 else f"Regions of {build.settings.name}")
    files += [
        ("makeuse.toml", settings_text(title, build, how, len(estimates))),
        ("README.md", readme(title, build, path.name, how, estimates, remarks)),
    ]
    rules = build.settings.confidentiality
    write_project(into, files, Access(rules.group if rules else "") if how.confidential else None)
    return [*summary(build, estimates), *remarks.notes], remarks.warnings


def nation_of(build: Build) -> Nation:
    accounts, cells = build.accounts, build.table("use_imported")
    if cells.empty:
        return Nation(accounts, imports_by_shares(accounts, build.settings.model))
    return Nation(accounts, to_matrix(cells, "input", "purchaser", accounts.make.columns, accounts.use.columns))


def estimated(nation: Nation, regions: list[Region], method: Method, **constants: float) -> list[Estimate]:
    """The regions, the rest of the nation among them, with their trade."""
    tables = {region.name: scaled(nation, region.share) for region in regions}
    quotients = {}
    if method == "flegg":
        quotients = {name: local_purchases.flegg_quotients(nation, own, **constants) for name, own in tables.items()}
        alone = {name: local_purchases.retained_by(quotients[name], nation, own) for name, own in tables.items()}
    else:
        alone = dict.fromkeys(tables, local_purchases.pooled(nation, **constants))
    rest = next((region.name for region in regions if (region.basis == REST_BASIS).all()), None)
    markets = {name: own.market for name, own in tables.items()}
    retained = local_purchases.with_partners(pd.DataFrame(alone), markets, rest)
    return [Estimate(r, tables[r.name], retained[r.name], quotients.get(r.name)) for r in regions]


def _region_names(sizes: Sizes) -> list[str]:
    names, notices = sizes.rows["region"].unique().tolist(), Notices(sizes.file)
    for name in names:
        if is_total(name) and len(names) > 1:
            raise sizes.refusal(f"The region '{name}' looks like a sum of the others. Remove its rows.", None, "region")
        if reason := unsafe_name(name):
            raise RefusalError(f"'{name}' cannot be a region's name, which is a folder's too. {reason}")
    check_regions(names, notices)
    if notices.problems:
        raise RefusalError(*notices.refusals())
    return list(names)


def _how(build: Build, estimates: list[Estimate], method: Method) -> Regionalized:
    taken, usual = build.classifications.with_idle().groups("industries", "final_demand"), Regionalized()

    def unused(code: str) -> str:
        return unused(f"{code}_2") if code in taken else code

    made = {
        measure: sum(e.tables.accounts.industry_output[e.region.basis.str.startswith(measure)].sum() for e in estimates)
        for measure in MEASURES
    }
    sized_by: Any = max(made, key=made.__getitem__)
    return replace(
        usual,
        method=method,
        nation=f"{build.manifest.region} {build.manifest.year}",
        share_of_nation=float(f"{min(estimate.tables.size for estimate in estimates):.6g}"),
        sized_by=sized_by,
        exports=unused(usual.exports),
        imports=unused(usual.imports),
        confidential=bool(confidential_because(build)),
    )


def _remark_on_nation(build: Build, how: Regionalized, remarks: Remarks) -> None:
    if how.confidential:
        remarks.warnings.append(
            f"The nation's build is confidential, because {confidential_because(build)}. The new project's files hold "
            "its cells in proportion, so they and their builds are confidential too."
        )
    if len(build.classifications.dummies("industries")):
        remarks.warnings.append(
            "The nation's x cells go through a dummy industry, which nothing places in one region or another. "
            'Build the nation with treatment = "estimate" under [suppressed] for better multipliers.'
        )
    findings = build.table("findings")
    if count := int(((findings["severity"] == "warning") & (findings["accepted_by"] == "")).sum()):
        remarks.notes.append(f"The nation's build has warnings ({count:,}). What they doubt is carried over.")


def _classifications(codes: Classifications, how: Regionalized) -> Iterator[File]:
    for dimension in ("commodities", "industries", "final_demand", "primary_inputs", "margins"):
        frame = codes.frame(dimension)
        if dimension == "final_demand":
            added = {
                code: dict.fromkeys(frame.columns, code) | {"title": title, "kind": kind}
                for code, title, kind in (
                    (how.exports, "Sales to the rest of the nation", "exports"),
                    (how.imports, "Purchases from the rest of the nation", "imports"),
                )
            }
            frame = pd.concat([frame, pd.DataFrame.from_dict(added, orient="index")])
        if len(frame):
            yield f"classifications/{dimension}.csv", frame.rename_axis("code").reset_index()


def _trade(estimates: list[Estimate]) -> dict[str, pd.DataFrame]:
    names = [estimate.region.name for estimate in estimates]
    sales, purchases = (pd.concat(side, axis=1) for side in zip(*(e.trade for e in estimates), strict=True))
    flows = np.array(
        [local_purchases.flows(*pair) for pair in zip(sales.to_numpy(), purchases.to_numpy(), strict=True)]
    )
    tables = {}
    for place, name in enumerate(names):
        down, across = np.nonzero(flows[:, :, place] > 1e-12 * purchases.to_numpy()[:, [place]])
        tables[name] = pd.DataFrame(
            {"commodity": sales.index[down], "origin": np.array(names)[across], "value": flows[down, across, place]}
        )
    return tables
