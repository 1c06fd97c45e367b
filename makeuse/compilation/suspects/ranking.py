"""The table of suspects: each figure with the value that it should probably have, and why."""

from typing import Any

import numpy as np
import pandas as pd

from makeuse.compilation.estimates import KEY
from makeuse.compilation.previews import Preview
from makeuse.compilation.suspects.figures_in_doubt import Figures, figures_in_doubt
from makeuse.compilation.suspects.suspect_search import Suspect, search
from makeuse.core.cell_words import cell_names
from makeuse.core.classifications import AXES
from makeuse.core.errors import amount_text

COLUMNS = {
    **dict.fromkeys(("table_name", "row", "col"), "str"),
    **dict.fromkeys(("value", "suggested", "chance"), float),
    **dict.fromkeys(("kind", "title", "source", "evidence", "closes", "other_row", "other_col"), "str"),
    **dict.fromkeys(("other_value", "other_suggested"), float),
}
_KINDS = {"swapped": "digit"}
_SAID = {
    "sign": "Its sign seems to be reversed",
    "doubled": "It seems to be counted twice",
    "swapped": "Two of its digits seem to be swapped",
    "spurious": "It seems not to belong here",
    "left_out": "It seems to be left out",
}


def find_suspects(preview: Preview, most: int = 40) -> pd.DataFrame:
    """Likeliest first. A miscoded purchase belongs in the `other` cell. A total has its extract's name."""
    figures = figures_in_doubt(preview)
    codes = preview.valued.estimates.classifications
    words = _Words(preview, figures)
    found = pd.DataFrame([words.row(one) for one in search(figures, codes, most)], columns=list(COLUMNS)).astype(
        COLUMNS
    )
    ranks = found.assign(size=(found["value"] - found["suggested"]).abs()).sort_values(
        ["chance", "size"], ascending=False
    )
    return found.loc[ranks.index].reset_index(drop=True)


def entries_for(suspect: Any) -> list[tuple[str, str, str, str, float]]:
    """The ledger's table, row, column, action and value that accept a row of suspects. A total has none."""
    if suspect["table_name"] not in AXES:
        return []
    cells = ([suspect[prefix + name] for name in ("row", "col", "suggested")] for prefix in ("", "other_"))
    return [(suspect["table_name"], row, col, "set", float(value)) for row, col, value in cells if row]


def _rounded(value: float, is_estimate: bool) -> float:
    return (
        round(value, 2) if is_estimate and abs(value) >= 10 else float(f"{value:.{4 if is_estimate else 10}g}")
    ) + 0.0


class _Words:
    def __init__(self, preview: Preview, figures: Figures) -> None:
        self._inputs, self._figures, self._rows = preview.inputs, figures, figures.rows
        self._codes = preview.valued.estimates.classifications
        self._gaps = figures.gaps(figures.rows["value"].to_numpy(float))
        closed = preview.gaps[preview.gaps["by_construction"]]
        self._closed = set(zip(closed["kind"], closed["code"], strict=True))

    def title(self, figure: int) -> str:
        own = self._rows.iloc[figure]
        if own["table_name"] not in AXES:
            return f"The {own['name']}"
        return cell_names(self._codes, [own[KEY].tolist()])[0]

    def row(self, suspect: Suspect) -> tuple[object, ...]:
        changes = {figure: _rounded(value, suspect.doubt > 0) for figure, value in suspect.changes.items()}
        (figure, suggested), *rest = changes.items()
        own = self._rows.iloc[figure]
        other = [(*self._rows.loc[k, ["row", "col", "value"]], value) for k, value in rest]
        return (
            *(own["table_name"], own["row"], own["col"], own["value"], suggested, min(round(suspect.chance, 2), 0.99)),
            *(_KINDS.get(suspect.kind, suspect.kind), self.title(figure), own["source"]),
            *(self._evidence(suspect, own, changes), self._closes(changes)),
            *(other[0] if other else ("", "", np.nan, np.nan)),
        )

    def _evidence(self, suspect: Suspect, own: pd.Series, changes: dict[int, float]) -> str:
        (_, suggested), *rest = changes.items()
        value, expected = own["value"], own["expected"]
        if rest:
            said = f"About {amount_text(value - suggested)} of it seems to belong to {self.title(rest[0][0])}"
        elif suspect.kind in ("digit", "unit"):
            times = 10 ** round(abs(np.log10(abs(value / suggested))))
            said = f"It seems {times:,} times too {'large' if abs(value) > abs(suggested) else 'small'}"
        else:
            said = _SAID.get(suspect.kind, f"It seems too {'high' if value > suggested else 'low'}")
        if abs(expected) > 0:
            said += f", and the reference suggests about {amount_text(float(f'{expected:.2g}'))}"
        sentences = [said]
        if own["table_name"] not in AXES:
            sentences.append(f"Correct it in {self._inputs.problem(own['source'], '', own['line']).place}")
        elif own["ledger_lines"]:
            sentences.append("The ledger has changed it")
        if suspect.rivals:
            sentences.append(f"The same gaps could come from {'; or '.join(map(self.title, suspect.rivals))}")
        return ". ".join(sentences) + "."

    def _closes(self, changes: dict[int, float]) -> str:
        """The gaps as they stand, and as this correction alone would leave them."""
        steps = np.array([value - self._rows.at[figure, "value"] for figure, value in changes.items()])
        moved = self._figures.coefficients[:, list(changes)] @ steps
        parts, digits = [], max(0, 2 - int(np.log10(np.abs(moved).max() or 1.0)))
        for line in np.argsort(-np.abs(moved), kind="stable")[:3]:
            if abs(moved[line]) < 0.2 * np.abs(moved).max():
                break
            name, (kind, code) = (
                self._figures.constraints.index[line],
                self._figures.constraints.iloc[line][["kind", "code"]],
            )
            before, after = (
                amount_text(round(gap, digits)) for gap in (self._gaps[line], self._gaps[line] + moved[line])
            )
            subject = f"{kind} {code}" if kind in ("commodity", "industry") else f"the {name}"
            if (kind, code) in self._closed:
                residual = "imports" if kind == "commodity" else "surplus"
                size = amount_text(round(abs(moved[line]), digits))
                parts.append(f"the residual {residual} of {subject}, where it is hidden now, would move by {size}")
            else:
                parts.append(f"the gap of {subject} would go from {before} to {after}")
        text = "; ".join(parts)
        return f"{text[:1].upper()}{text[1:]}."
