"""The report's account of GDP by the three approaches, before and after balancing."""

from collections.abc import Sequence

from makeuse.compilation.commodity_balances import gdp_before_balancing
from makeuse.core.classifications import EXPORT_KINDS, INVENTORY_KINDS
from makeuse.core.kinds import ON_PRODUCTS
from makeuse.core.schemas.valuation_tables import VALUE_ADDED
from makeuse.reports.figures import share
from makeuse.reports.html.blocks import Aside, Cell, Listing, Section, Tile, Total
from makeuse.reports.html.charts import bars
from makeuse.reports.html.subject import Subject

_MOST = 8
_SPENDING = {
    "Household spending": ("households",),
    "Non-profit institutions": ("npish",),
    "Government spending": ("government",),
    "Investment": ("investment",),
    "Change in inventories": INVENTORY_KINDS,
    "Valuables": ("valuables",),
    "Exports": (*EXPORT_KINDS, "non_residents"),
    "Imports": ("imports", "cif_fob"),
    "Government sales": ("government_sales",),
    "Other final demand": ("other",),
}
Parts = Sequence[tuple[Cell, float]]


def gdp_tile(subject: Subject) -> Tile:
    return Tile("GDP at market prices", subject.money(subject.gdp), subject.money.unit, "gdp")


def gdp_section(subject: Subject) -> Section:
    money, gdp = subject.money, subject.build.manifest.gdp
    before = gdp_before_balancing(subject.changes, subject.gaps, subject.codes)
    accounts = subject.build.accounts
    parts = {"production": _production(subject), "income": _income(subject), "expenditure": expenditure(subject)}
    listings = [
        Listing(
            f"By {approach}",
            money.unit,
            ("", "#Value", "#Of GDP"),
            [
                *((name, money(value), share(value, subject.gdp)) for name, value in lines),
                Total(("GDP", money(gdp[approach]), "")),
                Aside(("Before balancing", money(before[approach]), share(before[approach], subject.gdp))),
            ],
        )
        for approach, lines in parts.items()
    ]
    dummies = subject.codes.dummies("industries")
    added = accounts.value_added.drop(dummies).sort_values(ascending=False, kind="stable")
    spent = parts["expenditure"]
    charts = [
        bars(
            "Value added at basic prices" + f", largest {_MOST} of {len(added):,}" * (len(added) > _MOST),
            money.unit + ", suppressed cells left out" * bool(accounts.primary[dummies].to_numpy().any()),
            [subject.named(code, "industries") for code in added.index[:_MOST]],
            {"Value added": added.iloc[:_MOST].tolist()},
            money,
        ),
        bars("Final expenditure", money.unit, [name for name, _ in spent], {"Value": [v for _, v in spent]}, money),
    ]
    apart, was = (max(values.values()) - min(values.values()) for values in (gdp, before))
    lead = "The three approaches agree." if apart <= 1e-8 * abs(subject.gdp) else f"They differ by {money(apart)}."
    if was > 1e-8 * abs(subject.gdp):
        lead += f" Before balancing they were {money(was)} apart, or {share(was, subject.gdp)} of GDP."
    elif subject.gaps["by_construction"].any():
        lead += " Before balancing they agreed by construction, as residuals took up the gaps: that is no proof."
    else:
        lead += " They did so before balancing too."
    return Section("gdp", "GDP", lead, [listings, charts])


def _production(subject: Subject) -> Parts:
    """What passes through a dummy industry is in both output and inputs twice, so it is taken from both."""
    accounts, codes = subject.build.accounts, subject.codes
    twice = accounts.industry_output[codes.dummies("industries")].sum()
    output, added = accounts.industry_output.sum() - twice, accounts.value_added.sum()
    paid = accounts.use_purchasers.loc[codes.primary_inputs.index, codes.final_demand.index]
    incomes = paid.drop(codes.of_kind("primary_inputs", *ON_PRODUCTS)).to_numpy().sum()
    # Taxes on sales that Make includes are no part of output at basic prices.
    if len(table := subject.build.table(VALUE_ADDED.name)):
        output = table["output"].sum() - twice
    parts = [
        ("Output at basic prices", output),
        ("Intermediate consumption, at purchasers' prices", added - output),
        ("Incomes and other taxes paid by final demand", incomes),
        ("Taxes less subsidies on products", subject.gdp - added - incomes),
    ]
    return [part for at, part in enumerate(parts) if at < 2 or abs(part[1]) > 1e-7 * abs(subject.gdp)]


def _income(subject: Subject) -> Parts:
    earned = subject.build.accounts.use.loc[subject.codes.primary_inputs.index].sum(axis=1)
    if len(earned) > _MOST + 2:
        kinds = earned.groupby(subject.codes.primary_inputs["kind"], sort=False).sum()
        return [(str(kind).replace("_", " ").capitalize(), value) for kind, value in kinds.items()]
    return [(subject.named(code, "primary_inputs"), value) for code, value in earned.items()]


def expenditure(subject: Subject) -> list[tuple[str, float]]:
    kinds = subject.codes.final_demand["kind"]
    spent = subject.build.table("use").groupby("purchaser")["value"].sum().reindex(kinds.index, fill_value=0.0)
    by_kind = spent.groupby(kinds).sum().to_dict()
    return [(name, sum(by_kind.get(k, 0.0) for k in own)) for name, own in _SPENDING.items() if by_kind.keys() & own]
