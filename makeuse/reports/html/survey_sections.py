"""The report's account of the surveys: who responded, what the edits did, and how far each cell can be trusted."""

import pandas as pd

from makeuse.core.errors import amount_text
from makeuse.core.household_surveys import ALL_HOUSEHOLDS
from makeuse.core.schemas.account_tables import CELL_KEY
from makeuse.core.schemas.household_tables import HOUSEHOLD_GROUPS
from makeuse.core.schemas.survey_tables import EDIT_COUNTS, RESPONSE_RATES, RETURN_CHANGES, RETURN_REVIEWS, SURVEY_CELLS
from makeuse.reports.figures import counted, fixed, share
from makeuse.reports.html.blocks import Cell, Listing, Named, Section, Total
from makeuse.reports.html.reconciliation import source_title
from makeuse.reports.html.subject import Subject, largest

_MOST, _MOST_STRATA = 15, 200


def returns_section(subject: Subject) -> Section | None:
    rates, edits, changes, reviews = (
        subject.build.table(table.name) for table in (RESPONSE_RATES, EDIT_COUNTS, RETURN_CHANGES, RETURN_REVIEWS)
    )
    if rates.empty and edits.empty:
        return None
    lead = f"{counted(rates['responded'].sum(), 'return')} went into the tables. "
    if len(changes):
        plants = counted(changes["establishment"].nunique(), "return")
        lead += f"Edits, imputation and decisions changed {counted(len(changes), 'figure')} in {plants}. "
    else:
        lead += "No figure was changed. "
    if len(reviews):
        lead += f"For a person to read: {counted(reviews['establishment'].nunique(), 'return')}. "
        lead += "The command makeuse returns shows them, and makeuse decide records what was found."
    listings = (_queue(subject, reviews), _changes(subject, changes), _edits(edits), _response(subject, rates))
    return Section("returns", "Returns", lead.strip(), [[listing] for listing in listings if listing.rows])


def _more(table: str, count: int, most: int = _MOST) -> str:
    return f" The table {table} has {count - most:,} more." * (count > most)


def _question(flow: str, item: str) -> str:
    return ": ".join(part for part in (flow.replace("_", " "), item) if part) or "the whole return"


def _figure(value: float, blank: str = "") -> str:
    """As it stands in the return, where the tables' decimals would hide a small plant's figures."""
    return blank if value != value else amount_text(value)


def _queue(subject: Subject, reviews: pd.DataFrame) -> Listing:
    """Each return once, by the figure that could move a cell most."""
    worst = reviews.sort_values("could_move", key=abs, ascending=False, kind="stable").drop_duplicates("establishment")
    rows = [
        (
            *(f"{row.rank:,}", row.establishment, _question(row.flow, row.item), Named(row.rule, "")),
            *(_figure(row.value, "missing"), _figure(row.expected), subject.money(row.could_move), row.cell),
            f"{row.file}, line {row.line}",
        )
        for row in worst.sort_values("rank").head(_MOST).itertuples()
    ]
    headings = ("#", "Establishment", "Figure", "Rule", "#Used", "#Expected", "#Could move", "Cell", "Where")
    note = "These failed a rule and were left as they are." + _more(RETURN_REVIEWS.name, len(worst))
    return Listing("Returns to read", subject.money.unit, headings, rows, note)


def _changes(subject: Subject, changes: pd.DataFrame) -> Listing:
    """Each return once for each rule, by the figure that moved most. Or one in the wrong unit would fill the list."""
    key = ["establishment", "rule"]
    changes = changes.assign(others=changes.groupby(key)["moved"].transform("size") - 1)
    worst = changes.sort_values("moved", key=abs, ascending=False, kind="stable").drop_duplicates(key)
    rows = [
        (
            *(row.establishment, _question(row.flow, row.item), Named(row.rule, "")),
            *(_figure(row.reported, "missing"), _figure(row.used), subject.money.change(row.moved)),
            *(f"{row.others:,}", f"{row.file}, line {row.line}"),
        )
        for row in worst.head(_MOST).itertuples()
    ]
    headings = ("Establishment", "Figure", "Rule", "#Reported", "#Used", "#Moved", "#Other figures", "Where")
    note = f"Moved: the change times the design weight. The table {RETURN_CHANGES.name} has every figure."
    return Listing("What moved most", subject.money.unit, headings, rows, note)


def _edits(edits: pd.DataFrame) -> Listing:
    rows = [
        (
            *(row.survey, Named(row.rule, ""), row.description),
            *(f"{count:,}" for count in (row.passed, row.failed, row.missing, row.changed)),
        )
        for row in edits.sort_values("failed", ascending=False, kind="stable").itertuples()
    ]
    headings = ("Survey", "Rule", "What it asks", "#Passed", "#Failed", "#Not tested", "#Changed")
    return Listing("Edits", "figures or returns", headings, rows)


def _response(subject: Subject, rates: pd.DataFrame) -> Listing:
    def counts(population: float, sampled: float, responded: float) -> tuple[str, ...]:
        return fixed(population, 0), fixed(sampled, 0), fixed(responded, 0), share(responded, sampled)

    rows: list[tuple[Cell, ...]] = [
        (
            *(subject.named(row.industry, "industries"), row.stratum),
            *(*counts(row.population, row.sampled, row.responded), share(row.size_covered, 1.0)),
        )
        for row in rates.sort_values("rate", kind="stable").head(_MOST_STRATA).itertuples()
    ]
    if len(rates) > 1:
        rows.append(Total(("All", "", *counts(*rates[["population", "sampled", "responded"]].sum(skipna=False)), "")))
    headings = ("Industry", "Stratum", "#Population", "#Sampled", "#Responded", "#Rate", "#Share of size")
    note = "The lowest rates come first." + _more(RESPONSE_RATES.name, len(rates), _MOST_STRATA)
    return Listing("Response", "establishments", headings, rows, note)


def households_section(subject: Subject) -> Section | None:
    groups = subject.build.table(HOUSEHOLD_GROUPS.name).sort_values(["survey", "position"])
    if groups.empty:
        return None
    rows = [
        (Total if row.group == ALL_HOUSEHOLDS else tuple)(
            (
                *(row.survey, row.group, f"{row.sampled:,}", f"{row.bought_nothing:,}"),
                *(fixed(value, 0) for value in (row.families, row.income, row.spending, row.standard_error)),
            )
        )
        for row in groups.itertuples()
    ]
    headings = ("Survey", "Group", "#Sampled", "#Bought nothing", "#Stand for", "#Income", "#Spending")
    unit = f"means per household and year, in {subject.build.settings.currency or 'plain currency'}"
    listing = Listing("Households", unit, (*headings, "#Standard error"), rows, "household_means has each item.")
    lead = "What the weights and periods imply. Compare the households and their spending with published figures."
    return Section("households", "Household surveys", lead, [[listing]])


def quality_section(subject: Subject) -> Section | None:
    """Only the cells in which the survey was used, and is not beyond doubt."""
    cells = subject.build.table(SURVEY_CELLS.name)
    cells = cells.merge(subject.changes[[*CELL_KEY, "source", "alterability", "move"]], on=[*CELL_KEY, "source"])
    cells = cells.assign(imputed=cells["imputed_share"] * cells["estimate"], unknown=cells["standard_error"].isna())
    listings = [
        _weakest(subject, "Largest standard errors", largest(cells, "standard_error", _MOST)),
        _weakest(subject, "Most imputed", largest(cells, "imputed", _MOST)),
    ]
    if not any(listing.rows for listing in listings):
        return None
    lead = (
        f"Surveys estimate {counted(len(cells), 'cell')}. These are the weakest, by the money in doubt. "
        "The command makeuse explain follows a cell down to its returns."
    )
    if unknown := int(cells["unknown"].sum()):
        lead += f" The standard error of {counted(unknown, 'cell')} cannot be estimated."
    return Section("quality", "Weakest cells", lead, [[listing] for listing in listings if listing.rows])


def _weakest(subject: Subject, title: str, cells: pd.DataFrame) -> Listing:
    money = subject.money
    rows = [
        (
            *(cell.table_name.capitalize(), *subject.cell(cell.table_name, cell.row, cell.col)),
            *(source_title(cell.source), f"{cell.respondents:,}", money(cell.estimate), money(cell.standard_error)),
            *(share(cell.standard_error, cell.estimate), share(cell.imputed_share, 1.0), f"{cell.alterability:.3g}"),
            money.change(cell.move),
        )
        for cell in cells.itertuples()
    ]
    headings = ("Table", "Row", "Column", "Source", "#Returns", "#Estimate", "#Standard error", "#As a share")
    return Listing(title, money.unit, (*headings, "#Imputed", "#Alterability", "#Balancing"), rows)
