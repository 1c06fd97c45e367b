"""The one-page report of a shock."""

from pathlib import Path

import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.core.words import natural_order
from makeuse.models.impact_results import Impact, summary
from makeuse.models.national.indicators import MONEY
from makeuse.reports.confidential_mark import confidential_because
from makeuse.reports.destinations import drafted, refuse_misplaced
from makeuse.reports.figures import Money, fixed, share
from makeuse.reports.html.blocks import Cell, Chart, Listing, Named, Section, Tile, Total
from makeuse.reports.html.charts import bars
from makeuse.reports.html.page_templates import render
from makeuse.reports.html.subject import Subject, largest
from makeuse.reports.terminal.results_text import decimals_for, indicator_label
from makeuse.warehouse.builds import Build
from makeuse.warehouse.closed_folders import export_access

_MOST = 8
_MODELS = {"open": "open model", "closed": "closed model", "closed_by_group": "model closed by income group"}
_EFFECTS = {
    "direct": "Direct effects arise in the industries that meet the shock",
    "indirect": "indirect ones among their suppliers",
    "induced": "induced ones as households spend what they earn",
}
_LIMITS = "The model holds prices, technology and import shares at their {} values, and assumes spare capacity."


def write_impact_report(path: Path, root: Path, build: Build, impact: Impact, shock_name: str) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise RefusalError(f"The report is a web page, so its name must end in .html, which {path} does not.")
    refuse_misplaced(path, root)
    page = impact_report(build, impact, shock_name)
    with drafted(path, export_access(root, build)) as draft:
        draft.write_text(page, encoding="utf-8")


def impact_report(build: Build, impact: Impact, shock_name: str) -> str:
    subject, totals = Subject(build), impact.totals
    size = max(float(totals.loc[totals.index.isin(MONEY)].abs().to_numpy().max()), abs(impact.value))
    money = Money(subject.money.unit, decimals_for(size), size)
    bands: list[list[Listing | Chart | None]] = [
        [_economy(impact, money), _ends(impact, money)],
        [_by_industry(subject, impact, name, money) for name in ("output", "gdp_basic_prices")],
        [_shock(subject, impact, money), _households(impact, money) or _incomes(subject, impact, money)],
    ]
    meaning = "; ".join(text for effect, text in _EFFECTS.items() if effect in totals)
    return render(
        "impact.html",
        title=f"Effects of {shock_name}",
        facts=(
            f"{build.settings.name}: {build.partition}, version {build.manifest.version}",
            _MODELS[impact.model],
            f"shock at {impact.prices}' prices",
        ),
        confidential=confidential_because(build),
        tiles=_tiles(impact, money),
        sections=[Section("effects", "", "", bands), Section("notes", "", "", ["notes.html"])],
        notes=[
            *(f"Warning: {warning}" for warning in impact.warnings),
            *impact.notes,
            f"{meaning}.",
            _LIMITS.format(build.manifest.year),
        ],
    )


def _quantity(value: float, size: float) -> str:
    return fixed(value, max(decimals_for(abs(size)) - 1, 0))


def _tiles(impact: Impact, money: Money) -> list[Tile]:
    total = impact.totals["total"]
    names = ("output", "gdp_basic_prices", "labour_income")
    accounts = total[~total.index.isin(MONEY)].head(2)
    return [
        Tile("The shock", money(impact.value), money.unit),
        *(Tile(indicator_label(name), money(total[name]), money.unit) for name in names),
        *(Tile(str(name), _quantity(value, value), "in its own unit") for name, value in accounts.items()),
    ]


def _headings(effects: pd.DataFrame) -> list[str]:
    return [f"#{effect.capitalize()}" for effect in effects.columns]


def _economy(impact: Impact, money: Money) -> Listing:
    totals = impact.totals
    # Where purchases and cuts nearly cancel, a ratio to their sum would mean nothing.
    per_unit = abs(float(impact.value)) > 0.5 * float(impact.shock["value"].abs().sum())
    rows = []
    for name, *values in totals.itertuples():
        if name not in MONEY:
            rows.append([f"{name}, in its own unit", *(_quantity(v, max(map(abs, values))) for v in values)])
            rows[-1] += [""] * per_unit
        elif any(values) or name in ("output", "gdp"):
            rows.append([indicator_label(name), *map(money, values)])
            rows[-1] += [fixed(values[-1] / impact.value, 3)] if per_unit else []
    return Listing("Whole economy", money.unit, ("", *_headings(totals), *["#Per unit"] * per_unit), rows)


def _ends(impact: Impact, money: Money) -> Listing:
    rows = [
        (indicator_label(name), money(value), share(value * (1 if impact.value > 0 else -1), impact.value))
        for name, value in impact.balance.items()
        if abs(value) > 1e-12 * money.size or name == "gdp"
    ]
    total = Total(("The shock", money(impact.value), ""))
    return Listing("Where the shock ends", money.unit, ("", "#Value", "#Share"), [*rows, total])


def _by_industry(subject: Subject, impact: Impact, indicator: str, money: Money) -> Chart | None:
    table = impact.by_industry(indicator)
    top, count = largest(table, "total", _MOST), int((table["total"] != 0).sum())
    title = f"{indicator_label(indicator)} by industry" + f", largest {_MOST} of {count:,}" * (count > _MOST)
    effects = {effect.capitalize(): top[effect].tolist() for effect in top.columns.drop("total")}
    return bars(title, money.unit, [subject.named(code, "industries") for code in top.index], effects, money)


def _shock(subject: Subject, impact: Impact, money: Money) -> Listing:
    shock = impact.shock.reset_index(drop=True)
    top = largest(shock, "value", _MOST - 2) if len(shock) > _MOST - 1 else shock
    rows: list[tuple[Cell, ...]] = []
    for row in top.itertuples():
        if row.commodity:
            what = subject.named(row.commodity, "commodities", "primary_inputs")._replace(commodity=False)
        elif row.industry:
            what = Named("", f"Output of {subject.named(row.industry, 'industries')}")
        else:
            what = Named(
                "", f"Earnings of class {row.earnings_class}" if row.earnings_class else f"Transfer to {row.group}"
            )
        buyer = subject.named(row.purchaser, "industries", "final_demand") if row.purchaser else Named("", "")
        rows.append((what, buyer, money(row.value)))
    if len(rest := shock.drop(top.index)):
        rows.append((Named("", f"{len(rest):,} other rows"), Named("", ""), money(rest["value"].sum())))
    return Listing("The shock", money.unit, ("", "Bought by" * bool((top["purchaser"] != "").any()), "#Value"), rows)


def _households(impact: Impact, money: Money) -> Listing | None:
    totals = impact.households[impact.households["effect"] == "total"]
    if totals["group"].nunique() < 2:
        return None
    table = totals.pivot(index="group", columns="indicator", values="value")[["income", "spending", "savings"]]
    rows = [(group, *map(money, table.loc[group])) for group in sorted(table.index, key=natural_order)]
    return Listing("Households", money.unit, ("Income group", "#Income", "#Spent", "#Left over"), rows)


def _incomes(subject: Subject, impact: Impact, money: Money) -> Listing:
    table = largest(summary(impact.primary_inputs, "input"), "total", _MOST)
    rows: list[tuple[Cell, ...]] = [
        (subject.named(code, "primary_inputs"), *map(money, values)) for code, *values in table.itertuples()
    ]
    return Listing("Incomes and taxes", money.unit, ("", *_headings(table)), rows)
