"""One cell's history: its source and returns, ledger entries, balancing and final value."""

from makeuse.core.classifications import AXES
from makeuse.core.errors import RefusalError, amount_text, suggestion
from makeuse.core.text_tables import percent, text_table
from makeuse.reports.terminal.cell_returns import survey_lines
from makeuse.reports.terminal.differences import cell_title
from makeuse.warehouse.builds import Build

_SOURCES = {
    "make": "the `make` extract",
    "use": "the `use` extract",
    "manufactures": "the establishments' returns",
    "famex": "the family expenditure survey",
    "census_income": "the census income tabulation",
    "reference": "the reference pattern, scaled to its total",
    "revised": "the year's own table, revised to the benchmarks. `revised_cells` has the figure as given",
    "ledger": "no extract reports it",
    "dummy": "the sum of a line's suppressed cells",
    "estimated": "suppressed, and estimated from the totals",
    "residual": "a residual",
}


def explain_cell(build: Build, table: str, row: str, col: str) -> str:
    codes, where = build.classifications.with_idle([row, col]), {"table_name": table, "row": row, "col": col}
    for code, axis, side in zip((row, col), AXES[table], ("row", "column"), strict=True):
        if code not in codes.codes(*axis):
            raise RefusalError(f"{table} has no {side} '{code}'.{suggestion(code, codes.codes(*axis))}")
    lines = [
        f"{table} ({row}, {col}): {cell_title(codes, table, row, col)}",
        f"{build.partition}, version {build.manifest.version}{build.settings.unit_note}",
        "",
    ]
    for cell in build.table("changes", where).itertuples():
        first = "suppressed" if cell.first != cell.first else amount_text(cell.first)
        lines += [f"First estimate    {first}, from {cell.source}: {_SOURCES.get(cell.source, '')}"]
        lines += survey_lines(build, where, cell.source, cell.first)
        lines += _ledger(build, cell.ledger_lines.split(), cell.adjusted)
        lines += _solver(build, where, cell.adjusted, cell.balanced, cell.alterability)
        lines += [f"Final value       {amount_text(cell.balanced)}" + " at purchasers' prices" * (table == "use")]
        break
    else:
        suppressed = len(build.table("first_estimates", where))
        lines += [
            "It arrived suppressed; its amount is in the dummy cells." if suppressed else "No source gives it a value."
        ]
    return "\n".join(lines + (_valuation(build, row, col) if table == "use" else []))


def _ledger(build: Build, numbers: list[str], adjusted: float) -> list[str]:
    entries = build.table("adjustments").set_index("line").loc[[int(number) for number in numbers]]
    lines = []
    for entry in entries.itertuples():
        action = entry.action if entry.action == "lock" else f"{entry.action} {entry.value:,.10g}"
        lines.append(f"Ledger line {entry.Index:<5} {action}, by {entry.author}: {entry.reason}")
    return [*lines, f"After the ledger  {amount_text(adjusted)}"] if lines else []


def _solver(build: Build, where: dict[str, str], before: float, after: float, alterability: float) -> list[str]:
    if alterability == 0 or after == before:
        return [f"Balancing         did not move it{': it is locked' * (alterability == 0)}"]
    moves = build.table("moves", where).merge(build.table("constraints"), left_on="constraint_name", right_on="name")
    rows = [
        (move.name, move.value, round(move.before - move.target, 6))
        for move in moves.sort_values("value", key=abs, ascending=False).itertuples()
    ]
    return [
        f"Balancing         moved it by {amount_text(after - before)} ({percent(after - before, before)}), "
        f"at alterability {alterability:g}",
        text_table(("constraint", "its part of the move", "its gap before"), rows, " " * 20),
    ]


def _valuation(build: Build, row: str, col: str) -> list[str]:
    margins, declared = build.table("margins", {"purchaser": col}), build.classifications.margins
    supplied = margins.loc[margins["margin"].map(declared["goes_to"]) == row, "value"].sum()
    steps = [
        (f"less {declared.at[m.margin, 'title']}", m.value) for m in margins[margins["commodity"] == row].itertuples()
    ]
    steps += [("plus margins on other purchases", supplied)] * bool(supplied)
    if not steps:
        return []
    value = build.table("use", {"input": row, "purchaser": col})["value"].sum()
    return [*(f"  {name}: {amount_text(part)}" for name, part in steps), f"Producers' prices {amount_text(value)}"]
