"""The report's picture of the economy: margins, import shares, multipliers and income groups."""

import pandas as pd

from makeuse.core.classifications import SUPPLY_KINDS
from makeuse.core.words import natural_order
from makeuse.models.national.indicators import MONEY
from makeuse.models.uncertainty.impact_intervals import basis_of
from makeuse.reports.figures import fixed, share
from makeuse.reports.html.blocks import Listing, Section, Total
from makeuse.reports.html.charts import bars
from makeuse.reports.html.subject import Subject

_MOST = 10


def margins_section(subject: Subject) -> Section:
    accounts, money = subject.build.accounts, subject.money
    if not subject.has_margins:
        return Section("margins", "Margins", "No margins were given, so both valuations are the same.")
    margins, declared = accounts.margins, subject.codes.margins
    amounts = margins.groupby("margin")["value"].sum().reindex(declared.index, fill_value=0.0)
    by_margin = [
        (
            subject.named(code, "margins"),
            subject.named(declared.at[code, "goes_to"], "commodities", "primary_inputs"),
            money(value),
        )
        for code, value in amounts.items()
    ]
    buyers = subject.codes.purchasers.difference(subject.codes.of_kind("final_demand", *SUPPLY_KINDS))
    borne = margins[margins["purchaser"].isin(buyers)].groupby("commodity")["value"].sum()
    borne = borne.sort_values(ascending=False, kind="stable")
    paid = accounts.use_purchasers[buyers].sum(axis=1).to_dict()
    by_commodity = [
        (subject.named(code, "commodities"), money(paid[code]), money(value), share(value, paid[code]))
        for code, value in borne.items()
    ]
    note = "Margins on imports and other supply are left out here." * (not margins["purchaser"].isin(buyers).all())
    listings = [
        Listing(
            "By margin",
            money.unit,
            ("Margin", "Goes to", "#Value"),
            [*by_margin, Total(("All", "", money(amounts.sum())))],
        ),
        Listing("By commodity", money.unit, ("Commodity", "#Purchases", "#Margins", "#Rate"), by_commodity, note),
    ]
    lead = "What separates purchasers' from producers' prices. A rate is a share of the purchasers' value."
    return Section("margins", "Margins", lead, [listings])


def imports_section(subject: Subject) -> Section:
    accounts, money = subject.build.accounts, subject.money
    imports = -accounts.final[subject.codes.of_kind("final_demand", "imports")].sum(axis=1)
    imports = imports[imports != 0].sort_values(ascending=False, kind="stable")
    if imports.empty:
        return Section("imports", "Import shares", "The tables have no imports of commodities.")
    made = accounts.commodity_output
    leaking = subject.build.table("leakages", {"leakage": "imports"}).set_index("commodity")["value"].to_dict()
    rows = [
        (subject.named(code, "commodities"), money(value), share(value, value + own), share(leaking.get(code, 0.0), 1))
        for code, value, own in zip(imports.index, imports, made[imports.index], strict=True)
    ]
    top = imports.head(_MOST)
    chart = bars(
        "Supply of the largest imports",
        money.unit,
        [subject.named(code, "commodities") for code in top.index],
        {"Imported": top.tolist(), "Made here": made[top.index].tolist()},
        money,
    )
    note = "Supply is output plus imports. The model's share is the part of an industry's purchase that is imported."
    listing = Listing("By commodity", money.unit, ("Commodity", "#Imports", "#Of supply", "#In the model"), rows, note)
    real = made.drop(subject.codes.dummies("commodities")).sum()
    lead = (
        f"Imports of commodities are {money(imports.sum())}, or {share(imports.sum(), imports.sum() + real)} of supply."
    )
    return Section("imports", "Import shares", lead, [[chart, listing]])


def multipliers_section(subject: Subject) -> Section:
    rows, output = subject.build.table("multipliers"), subject.build.accounts.industry_output
    producing = output.index[output != 0].difference(subject.codes.dummies("industries"))
    rows = rows[rows["industry"].isin(producing) & (rows["model"] != "closed_by_group")]
    if rows.empty:
        return Section("multipliers", "Multipliers", "This build has no multipliers.")
    wide = rows.pivot(index="industry", columns=["model", "indicator", "effect"], values="value")
    wide = wide.sort_values(("open", "output", "total"), ascending=False, kind="stable")
    columns = {("open", "output"): "Output", ("open", "gdp"): "GDP", ("open", "labour_income"): "Labour income"}
    columns[("open", "imports")] = "Imports"
    satellites = sorted(set(rows["indicator"].unique()).difference(MONEY))
    columns |= {("open", name): name for name in satellites}
    if closed := "closed" in wide.columns.levels[0]:
        columns |= {("closed", "output"): "Output, closed", ("closed", "gdp"): "GDP, closed"}
    totals = wide[[(*key, "total") for key in columns]]
    bounds = subject.build.table("multiplier_bounds", {"indicator": "output"})
    ranges = {b.industry: [f"{fixed(b.lowest, 3) or '?'} to {fixed(b.highest, 3) or '?'}"] for b in bounds.itertuples()}
    unknown = [""] * bool(ranges)
    sure = subject.build.table("multiplier_intervals", {"indicator": "output"})
    likely = {row.industry: [f"{fixed(row.low, 3)} to {fixed(row.high, 3)}"] for row in sure.itertuples()}
    likely = likely if (sure["low"] < sure["high"]).any() else {}
    notes = [
        f"Satellite accounts are in their own units, per million {subject.build.settings.currency or 'of currency'}."
        * bool(satellites),
        "The bounds hold whatever the suppressed cells are." * bool(ranges),
        "The 90% interval counts these errors only." * bool(likely),
        *basis_of(subject.build)["statement"],
    ]
    added = ["#90% interval of output"] * bool(likely) + ["#Bounds on output"] * bool(ranges)
    listing = Listing(
        "Total multipliers, ranked by output",
        "per unit delivered to final demand",
        ("#Rank", "Industry", *(f"#{heading}" for heading in columns.values()), *added),
        [
            (
                str(rank),
                subject.named(code, "industries"),
                *(fixed(v, 3) for v in values),
                *likely.get(code, []),
                *ranges.get(code, unknown),
            )
            for rank, (code, values) in enumerate(zip(totals.index, totals.to_numpy().tolist(), strict=True), 1)
        ],
        " ".join(filter(None, notes)),
    )
    charts = []
    for indicator, name in (("output", "output"), ("gdp", "GDP")):
        top = wide.nlargest(_MOST, ("open", indicator, "total"))
        effects = {effect.capitalize(): top["open", indicator, effect].tolist() for effect in ("direct", "indirect")}
        labels = [subject.named(code, "industries") for code in top.index]
        charts.append(bars(f"Largest {name} multipliers", "open model", labels, effects, lambda v: fixed(v, 3)))
    lead = "The effects on the whole economy of one unit delivered to final demand. GDP is at factor cost."
    lead += " The closed model adds what households spend of their earnings." * closed
    return Section("multipliers", "Multipliers", lead, [charts, [listing]])


def groups_section(subject: Subject) -> Section:
    build, money = subject.build, subject.money
    budgets = build.table("household_budgets", {"model": "closed_by_group"}).set_index("group")
    sums = {"Income": budgets["income"], "Spending": budgets["spending"], "Left over": budgets["savings"]}
    note = "Spending is at purchasers' prices. What is left over includes direct taxes."
    if budgets.empty:
        tables = {"Income": build.table("household_income"), "Spending": build.table("household_spending")}
        sums = {name: rows.groupby("group")["value"].sum() for name, rows in tables.items() if len(rows)}
        note = "Only what the extracts split by group. Spending is at purchasers' prices."
    if not sums:
        return Section("groups", "Income groups", "No extract splits households by income group.")
    table = pd.DataFrame(sums)
    table = table.loc[sorted(table.index, key=natural_order)]
    rows = [(group, *map(money, values)) for group, *values in table.itertuples()]
    headings = ["Group", *(f"#{name}" for name in table.columns)]
    total = ["All groups", *map(money, table.sum())]
    if len(taxes := build.table("tax_incidence")):
        rates = taxes.groupby("group")["share_of_spending"].sum(min_count=1)
        rows = [(*row, share(rates.get(row[0], float("nan")), 1)) for row in rows]
        headings, total = [*headings, "#Net taxes"], [*total, ""]
        note += " Net taxes are those embodied in spending, as a share of it."
    drawn = {name: table[name].tolist() for name in ("Income", "Spending") if name in table}
    chart = bars(" and ".join(drawn).capitalize(), money.unit, table.index, drawn, money, stacked=False)
    listing = Listing("By group", money.unit, headings, [*rows, Total(total)], note)
    return Section("groups", "Income groups", "Households by income group, in the balanced tables.", [[chart, listing]])
