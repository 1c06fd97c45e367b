"""One commodity's supply and use, with each number's source."""

from math import nan

import pandas as pd

from makeuse.compilation.unbalanced_tables import CAUSES, Unbalanced
from makeuse.core.classifications import AXES, SUPPLY_KINDS
from makeuse.core.common_valuation import as_valued_in
from makeuse.core.errors import RefusalError, suggestion
from makeuse.core.schemas.account_tables import CELL_KEY
from makeuse.core.text_tables import short, text_table
from makeuse.reports.terminal.differences import cells_of
from makeuse.reports.terminal.imbalances import notes
from makeuse.warehouse.builds import Build

_VALUES = ["adjusted", "balanced", "last"]


def balance_sheet(view: Unbalanced, commodity: str, last_year: Build | None, most: int) -> str:
    """Who makes a commodity and who buys it."""
    codes = view.classifications.with_idle([commodity])
    if commodity not in codes.commodities.index:
        raise RefusalError(f"There is no commodity '{commodity}'.{suggestion(commodity, codes.commodities.index)}")
    cells = view.cells.assign(last=nan)
    if last := last_year and as_valued_in(last_year.accounts, view.accounts):
        cells = view.cells.merge(cells_of(last).reset_index(name="last"), on=list(CELL_KEY), how="outer")
    cells = cells.fillna({"source": "", "ledger_lines": ""})
    made = cells[(cells["table_name"] == "make") & (cells["col"] == commodity)].assign(who=lambda c: c["row"])
    bought = cells[(cells["table_name"] == "use") & (cells["row"] == commodity)].assign(who=lambda c: c["col"])
    supplying = bought["col"].isin(codes.of_kind("final_demand", *SUPPLY_KINDS))
    other_supply = bought[supplying].assign(**{name: -bought.loc[supplying, name] for name in _VALUES})
    own = view.gaps[(view.gaps["kind"] == "commodity") & (view.gaps["code"] == commodity)]
    line = own[["supply", "use", "gap"]].sum()  # A commodity without cells may have no line.
    titles = codes.titles(*AXES["use"][1])
    rows = [
        *_side("Supply", pd.concat([made, other_supply]), line["supply"], titles, most),
        *_side("Use", bought[~supplying], line["use"], titles, most),
        ("Gap", "", "supply less use", "", line["gap"], nan, nan),
    ]
    about = view.findings[view.findings["code"].str.split(" / ").map(lambda named: commodity in named).astype(bool)]
    return (
        f"  {commodity}: {codes.commodities.at[commodity, 'title']}\n"
        + text_table(("", "code", "title", "source", "before balancing", "balanced", "last year"), rows, "    ")
        + "\n    Last year is left out, as it is not at purchasers' prices." * bool(last_year and not last)
        + notes(about, (*CAUSES, "negative_imports", "imports_exceed_use"), 10, "Likely causes")
    )


def _side(name: str, cells: pd.DataFrame, total: float, titles: pd.Series, most: int) -> list[tuple[object, ...]]:
    cells = cells.sort_values(["adjusted", "last"], key=abs, ascending=False)
    rest = cells.iloc[most:]
    rows: list[tuple[object, ...]] = [
        (
            "",
            c.who,
            short(titles.get(c.who, "")),
            c.source + " + ledger" * bool(c.ledger_lines),
            c.adjusted,
            c.balanced,
            c.last,
        )
        for c in cells.iloc[:most].itertuples()
    ]
    if len(rest):
        rows.append(("", "", f"{len(rest):,} others", "", *rest[_VALUES].sum(min_count=1)))
    if margins := round(total - cells["adjusted"].sum(), 6):
        rows.append(("", "", "margins supplied, less margins borne", "margins", margins, nan, nan))
    return [(name, *[""] * 3, *[nan] * 3), *rows, ("", "", "Total at producers' prices", "", total, nan, nan)]
