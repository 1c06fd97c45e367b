"""From a client's rows for one phase and region to a shock, saying how each row was read."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from makeuse.core.errors import Problem, RefusalError, amount_text, listed
from makeuse.core.words import quoted
from makeuse.files.notices import MOST
from makeuse.models.impact_results import Caution
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.producers import Producers, joined
from makeuse.models.national.shock_prices import Levels
from makeuse.models.national.shock_valuation import in_parts
from makeuse.models.national.shocks import Shock, shock_from_rows
from makeuse.models.national.shop_sales import Shops

EXTRACTIONS = ("contribution", "closure")
_SIZES = ["value", "payroll", "jobs", "percent"]


@dataclass(frozen=True, eq=False)
class Change:
    """`rows` are as they were read: money in the tables' unit and prices, and a `reading`.

    `resold` is the part of shop sales that is not the shop's, and so not in `shock`. `parts` are the `rows`, with
    margins and taxes apart where they were deflated apart.
    """

    shock: Shock
    rows: pd.DataFrame
    resold: float
    cautions: tuple[Caution, ...]
    parts: pd.DataFrame


def stated_change(
    producers: Producers, rows: pd.DataFrame, model: str, prices: str, levels: Levels, sourced: Collection[str] = ()
) -> Change:
    """`rows` are some of a `StatedShock`. `sourced` are the commodities whose local share is stated for a plant."""
    models, file = producers.models, producers.file
    notes, cautions = list[str](), list[Caution]()
    rows = _with_plants_named(models, rows, file, cautions)
    if problems := _problems(models, rows, file):
        raise RefusalError(*problems)
    rows = rows.assign(reading=rows["stated"])
    rows = _deflated(models, rows, levels, file, cautions)
    is_head = (rows["plant"] != "") & (rows["commodity"] == "")
    in_plant = rows["plant"].isin(rows.loc[(rows["plant"] != "") & ~is_head, "plant"])
    unused = rows[["jobs", "payroll"]].notna().any(axis=1) & (rows["industry"] == "") & ~is_head
    if unused.any():
        message = "Jobs and payroll are read only for an industry or a plant. This row's were not used."
        cautions.append(Caution("not_read", str(Problem(message, file, int(rows.loc[unused, "line"].iloc[0])))))
    if producers.jobs is None and rows.loc[~unused, "jobs"].notna().any():
        cautions.append(
            Caution("no_jobs", "The project has no account `jobs` in `satellites`, so no jobs are counted.")
        )
    usual, resold = _with_margins(models, _sized(producers, rows[~in_plant]), file, notes, cautions)
    usual, parts = _deflated_apart(models, usual, levels, notes)
    cut = resold.reindex(parts.index).to_numpy()
    run = parts.assign(value=parts["value"] - cut, prices=parts["prices"].mask(cut != 0, "producers"))
    run = run.reset_index(drop=True)
    run = run[~(run["event"].isin(EXTRACTIONS) & (run["value"] == 0))]
    shock = shock_from_rows(models, run, model, prices, file)
    stating = run[(run["industry"] != "") & run[["jobs", "payroll"]].notna().any(axis=1)]
    own = [producers.differences(row, cautions) for _, row in stating.iterrows()]
    plants = []
    for _, members in rows[in_plant].groupby("plant", sort=False):
        costs = members[members["commodity"] != ""]
        heads = members[members["commodity"] == ""]
        head = heads.iloc[0] if len(heads) else costs.iloc[0].copy()
        if heads.empty:
            head[[*_SIZES, "commodity", "reading"]] = [np.nan] * len(_SIZES) + ["", ""]
        own.append(producers.plant(head, costs, notes, cautions))
        output = float(own[-1].indicators["output"].sum())
        words = "its own output" if head["value"] == head["value"] else "its output is the sum of its costs"
        heads = pd.DataFrame([head]).assign(value=output, reading=f"{head['reading']}; {words}".lstrip("; "))
        is_bought = costs["commodity"].isin(models.open.commodities)
        share = np.where(costs["commodity"].isin(sourced), "stated", "usual")
        said = np.where(
            is_bought, [f"; a purchase, with the {each} local share" for each in share], "; part of its own costs"
        )
        plants += [heads, costs.assign(reading=costs["reading"] + said)]
    figures = joined(own)
    value = shock.value + (float(figures.indicators["output"].sum()) if figures else 0.0)
    shock = replace(shock, value=value, own=figures, notes=(*shock.notes, *notes))
    read = pd.concat([usual, *plants]).sort_values("line", kind="stable")
    return Change(shock, read, float(resold.sum()), tuple(cautions), pd.concat([parts, *plants], ignore_index=True))


def _with_plants_named(models: NationalModels, rows: pd.DataFrame, file: str, cautions: list[Caution]) -> pd.DataFrame:
    """A plant's industry and year may stand on any of its rows, and hold for all."""
    rows = rows.copy()
    for name, members in rows[rows["plant"] != ""].groupby("plant"):
        if (members["commodity"] == "").all():
            continue
        if members["commodity"].isin(models.open.commodities).all() and (members["industry"] == "").all():
            message = (
                f"The plant {quoted(str(name))} has purchases alone, which were run as final demand. For its own "
                "output and value added to count, add rows for its wages and surplus."
            )
            cautions.append(Caution("plant_without_income", str(Problem(message, file, int(members["line"].iloc[0])))))
            rows.loc[members.index, "plant"] = ""
            continue
        for column, given in (("industry", members["industry"] != ""), ("year", members["year"].notna())):
            if members.loc[given, column].nunique() > 1:
                message = f"The plant {quoted(str(name))} has more than one {column}. Give one, or name two plants."
                raise RefusalError(Problem(message, file, int(members["line"].iloc[-1]), column))
            if given.any():
                rows.loc[members.index, column] = members.loc[given, column].iloc[0]
    return rows


def _problems(models: NationalModels, rows: pd.DataFrame, file: str) -> list[Problem]:
    model = models.open
    plant, industry, commodity = (rows[name] != "" for name in ("plant", "industry", "commodity"))
    costed = rows["plant"].isin(rows.loc[plant & commodity, "plant"])
    named, head, extracted = industry & ~costed, plant & ~commodity, rows["event"].isin(EXTRACTIONS)
    amounts, absent = rows[_SIZES], rows["industry"].isin(model.industries[model.output == 0])
    sold = (rows["event"] == "shop_sales") | rows["margin"].notna()
    others = (rows[["purchaser", "earnings_class", "group"]] != "").any(axis=1)
    faults = [
        (
            rows["value"].isna() & ~((named & amounts.notna().any(axis=1)) | extracted | (head & costed)),
            "value",
            "Give an amount of money. Jobs, payroll or a percentage can stand for it only in an industry's row.",
        ),
        (rows["percent"].notna() & ~named, "value", "Only an industry's output can be given as a percentage."),
        (
            (amounts > 0).any(axis=1) & (amounts < 0).any(axis=1),
            "value",
            "Output, jobs and payroll must rise or fall together. Give a gain and a loss in two rows.",
        ),
        (extracted & (~industry | costed), "event", "A contribution or a closure is that of an industry. Name one."),
        (
            extracted & rows["industry"].isin(model.real.classifications.dummies("industries")),
            "industry",
            "This industry stands for suppressed cells, and cannot be extracted.",
        ),
        (
            extracted & rows["industry"].duplicated(keep=False) & amounts.isna().all(axis=1),
            "industry",
            "This row extracts the whole industry, and another names it again. Keep one.",
        ),
        (
            named & absent & ~(extracted & amounts.isna().all(axis=1)),
            "industry",
            "This industry is fictive or had no output in the base year, so it has no inputs to follow. For a new "
            "plant, name it under `plant` and list its costs.",
        ),
        (
            costed & rows["industry"].isin(model.translation.industries),
            "industry",
            "This industry is fictive. Name another, or leave this blank.",
        ),
        (head & ~costed & ~industry, "plant", "List this plant's costs in rows with its name, or give its industry."),
        (head & costed & rows["plant"].where(head).duplicated(), "plant", "This plant's output is given twice."),
        (costed & others, "plant", "A plant buys its own inputs. Leave purchaser, earnings_class and group blank."),
        (sold & (costed | extracted), "event", "A plant's costs, a contribution or a closure cannot be shop sales."),
        (sold & rows["value"].isna(), "value", "Give the shop's sales here."),
        (sold & ~industry & ~commodity, "event", "Name the shop's industry, or the commodity that it sells."),
    ]
    found = [Problem(text, file, int(line), column) for faulty, column, text in faults for line in rows["line"][faulty]]
    return sorted(found, key=lambda problem: problem.line or 0)[:MOST]


def _deflated(
    models: NationalModels, rows: pd.DataFrame, levels: Levels, file: str, cautions: list[Caution]
) -> pd.DataFrame:
    """At the tables' prices, so that jobs do not grow with inflation.

    `deflator` is what `value` was divided by. A payroll moves with the general level, as labour income does in the
    results, and `pay_factor` takes a plant's wages there.
    """
    base, rows = models.partition.year if models.partition else None, rows.assign(deflator=np.nan, pay_factor=1.0)
    costed = set(rows.loc[rows["commodity"] != "", "plant"]) - {""}
    dated = rows["year"].notna() & (rows["year"] != base) & rows[["value", "payroll"]].notna().any(axis=1)
    for year, own in rows[dated].groupby("year"):
        if (level := levels(int(year))) is None:
            message = (
                f"The amounts are at the prices of {year:.0f}, and nothing takes them to those of "
                f"{base or 'the tables'}. They were used as they stand, so any inflation between the two counts as "
                "real activity and jobs. Give a rate with --inflation, or an index with --price-index."
            )
            cautions.append(Caution("price_year", str(Problem(message, file, int(own["line"].iloc[0])))))
            rows.loc[own.index, "reading"] += f" at {year:.0f} prices, not deflated"
            continue
        for row in own.itertuples():
            # All of a plant's rows move together, so that its costs still add up.
            factor = level.of("" if row.plant else row.commodity, row.industry)
            pay = factor if row.plant in costed else level.general
            factor = pay if row.value != row.value else factor
            rows.loc[row.Index, ["value", "payroll", "deflator"]] = row.value / factor, row.payroll / pay, factor
            rows.loc[row.Index, "pay_factor"] = pay / level.general
            words = f" at {year:.0f} prices, {_divided(factor)}"
            words += f" and the payroll by {pay:.4g}" * (row.payroll == row.payroll and pay != factor)
            rows.loc[row.Index, "reading"] += f"{words} ({level.source})"
    return rows


def _divided(factor: float) -> str:
    return f"divided by {factor:.4g}"


def _deflated_apart(
    models: NationalModels, rows: pd.DataFrame, levels: Levels, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A good's own index does not hold for its margins and taxes. The rows with that put right, and their parts."""
    rows = rows.copy()
    chosen = rows["deflator"].notna() & (rows["prices"] == "purchasers") & (rows["commodity"] != "")
    chosen &= rows["margin"].isna() & (rows["value"] != 0)
    found = [rows[~chosen]]
    for year, own in rows[chosen].groupby("year"):
        level, paid = levels(int(year)), own["value"] * own["deflator"]
        if level is None or level.inputs.empty:
            found.append(own)
            continue
        parts, said = in_parts(models.open.tables, own.assign(value=paid))
        found.append(parts.assign(value=parts["value"].to_numpy() / parts["commodity"].map(level.of).to_numpy()))
        notes += said
        for label, value in found[-1].groupby(level=0)["value"].sum().items():
            if value and len(parts.loc[[label]]) > 1:
                words = f"{_divided(paid[label] / value)} in all, as margins and taxes have their own indexes"
                reading = own.at[label, "reading"].replace(_divided(own.at[label, "deflator"]), words)
                rows.loc[label, ["value", "reading"]] = value, reading
    return rows, pd.concat(found).sort_values("line", kind="stable")


def _sized(producers: Producers, rows: pd.DataFrame) -> pd.DataFrame:
    """With each industry's output as `value`. A closure is a loss, whichever sign it was given."""
    rows, output = rows.copy(), producers.models.open.output
    for row in rows[rows["value"].isna()].itertuples():
        if row.percent == row.percent:
            value, words = output[row.industry] * row.percent / 100, ""
        elif row.jobs == row.jobs or row.payroll == row.payroll:
            value, words = producers.output_for(row.industry, row.jobs, row.payroll, row.line)
        else:
            value, words = output[row.industry], "its whole output"
        rows.loc[row.Index, ["value", "reading"]] = value, ", ".join(filter(None, (row.reading, words)))
        # Output that was worked out from jobs or payroll is the industry's own already, and no shop's sales.
        rows.loc[row.Index, "prices"] = "producers"
    for event, sign in zip(EXTRACTIONS, (1, -1), strict=True):
        chosen = rows["event"] == event
        rows.loc[chosen, _SIZES] = sign * rows.loc[chosen, _SIZES].abs()
    return rows


def _with_margins(
    models: NationalModels, rows: pd.DataFrame, file: str, notes: list[str], cautions: list[Caution]
) -> tuple[pd.DataFrame, pd.Series]:
    """The rows with the `margin` of those that are shop sales, and the part of each that is not the shop's."""
    tables, rows = models.open.tables, rows.copy()
    shops, unmargined, taxed = Shops(tables), [], []
    for row in rows[(rows["industry"] != "") != (rows["commodity"] != "")].itertuples():
        said = row.event == "shop_sales" or row.margin == row.margin
        marked_up = row.prices == "purchasers" and row.event not in EXTRACTIONS
        if not (said or marked_up or row.industry) or row.commodity in tables.classifications.primary_inputs.index:
            continue
        is_shop, rate = shops.is_shop(row.commodity, row.industry), row.margin
        if not said and not (is_shop and marked_up):
            if is_shop and row.reading == row.stated and row.event not in EXTRACTIONS:
                unmargined.append(row.industry)
            if marked_up and row.industry:
                taxed.append(row.industry)
            continue
        if said and row.commodity and not is_shop:
            if rate == rate or tables.margins.empty:
                message = "A margin of your own, or one in tables that have none, needs the shop's industry in place "
                raise RefusalError(
                    Problem(message + "of the goods. Give it with `margin`.", file, row.line, "commodity")
                )
            rows.loc[row.Index, "prices"] = "purchasers"
            continue
        # What a buyer pays traders for a service of their own, such as a commission, bears no goods.
        is_bought = row.commodity and row.purchaser and tables.use_purchasers.at[row.commodity, row.purchaser]
        if is_bought and not said:
            continue
        rate = rate if rate == rate else shops.rate(row.commodity, row.industry)
        if rate is None:
            message = (
                "Only a shop's margin is its output, and the tables do not tell this one's. Give it under `margin`, "
                "such as 0.3, or if the amount is the margin already, write producers under `prices`."
            )
            if said or row.industry:
                raise RefusalError(Problem(message, file, row.line, "value"))
            cautions.append(Caution("no_margin", str(Problem(f"All of it was counted. {message}", file, row.line))))
            continue
        words = (
            f"; shop sales, of which the margin of {rate:.1%} ({amount_text(rate * row.value)}) is the shop's output"
        )
        rows.loc[row.Index, ["event", "margin", "reading"]] = "shop_sales", rate, row.reading + words
    bearing = tables.margins.loc[tables.margins["value"] != 0, "commodity"].unique() if taxed else []
    if taxed := [code for code in dict.fromkeys(taxed) if tables.make.loc[code, bearing].any()]:
        message = (
            f"The amount for {listed(taxed)} was all counted as output, as an industry's row is not converted from "
            "purchasers' prices. If it includes taxes on products or margins, the effects are too high: name the "
            "`commodity` and its `purchaser` in place of the industry."
        )
        cautions.append(Caution("purchasers_prices", message))
    if unmargined:
        notes.append(
            f"The amount for {listed(dict.fromkeys(unmargined))} was read as the shops' margin. If it is their sales, "
            "write shop_sales under `event`."
        )
    if rows["margin"].notna().any():
        notes.append("Of shop sales only the margin counts. The goods are taken to come from outside the region.")
    return rows, ((1 - rows["margin"]) * rows["value"]).fillna(0.0)
