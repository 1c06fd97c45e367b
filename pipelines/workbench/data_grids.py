"""AG Grid, as the workbench uses it: rows are plain data, and the browser formats and sorts the numbers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from nicegui import ui
from nicegui.events import GenericEventArguments

Column = dict[str, Any]
Row = dict[str, Any]
ROW_HEIGHT = 28


def text(name: str, heading: str, width: int = 0, **more: Any) -> Column:
    """Without a width it takes a share of what is left."""
    size = {"width": width} if width else {"flex": 1, "minWidth": 120}
    return {"field": name, "headerName": heading, "tooltipField": name, **size, **more}


def prose(name: str, heading: str, flex: float = 1) -> Column:
    return {
        "field": name,
        "headerName": heading,
        "flex": flex,
        "wrapText": True,
        "autoHeight": True,
        "cellClass": "prose",
    }


def number(name: str, heading: str, width: int = 104, style: str = "amount", **more: Any) -> Column:
    """`style` names a formatter in workbench.js."""
    shown = {":valueFormatter": f"workbench.{style}", ":comparator": "workbench.bySize"}
    return {"field": name, "headerName": heading, "width": width, "type": "rightAligned", **shown, **more}


def link(name: str, width: int = 76) -> Column:
    return {"field": name, "headerName": "", "width": width, "cellClass": "link", "sortable": False, "resizable": False}


def records(frame: pd.DataFrame) -> list[Row]:
    return list(frame.astype(object).where(frame.notna(), None).to_dict("records"))


class Grid:
    """It keeps its scrolling, sorting and focus when its rows change. A row is known by its `id`."""

    def __init__(
        self, name: str, columns: Sequence[Column], rows: Iterable[Row] = (), most: int = 0, **options: Any
    ) -> None:
        """With `most`, it is as tall as its rows, up to that many."""
        self._most, self.rows = most, self._numbered(rows)
        self.element = ui.aggrid(
            {
                "columnDefs": list(columns),
                "rowData": list(self.rows.values()),
                "defaultColDef": {"cellDataType": False, "wrapHeaderText": True, "suppressMovable": True},
                "rowHeight": ROW_HEIGHT,
                "headerHeight": 36,
                "animateRows": False,
                "enableCellTextSelection": True,
                "ensureDomOrder": True,
                "enableBrowserTooltips": True,
                "suppressNoRowsOverlay": True,
                "suppressScrollOnNewData": True,
                ":getRowId": "(row) => row.data.id",
                **options,
            },
            auto_size_columns=False,
        ).classes(f"grid grid-{name}")
        self._fit()

    @staticmethod
    def _numbered(rows: Iterable[Row]) -> dict[str, Row]:
        return {row["id"]: row for row in ({"id": str(place)} | row for place, row in enumerate(rows))}

    def _fit(self) -> None:
        if self._most:
            count = min(max(len(self.rows), 1), self._most) + len(self.element.options.get("pinnedBottomRowData", ()))
            self.element.style(f"height: {count * ROW_HEIGHT + 41}px; flex: none")

    def set(self, **options: Any) -> None:
        changed = {name: value for name, value in options.items() if self.element.options.get(name) != value}
        with self.element.props.suspend_updates():
            self.element.options.update(changed)
        for name, value in changed.items():
            self.element.run_grid_method("setGridOption", name, value)

    def fill(self, rows: Iterable[Row], **options: Any) -> None:
        self.rows = self._numbered(rows)
        self.set(rowData=list(self.rows.values()), **options)
        self._fit()

    def on_click(self, usual: Callable[[Row], object] | None = None, **by_column: Callable[[Row], object]) -> "Grid":
        def clicked(event: GenericEventArguments) -> object:
            row, column = self.row_of(event.args), event.args.get("colId")
            handler = by_column.get(column, usual) if row and row.get(column) else usual
            return handler(row) if row and handler else None

        self.element.on("cellClicked", clicked, ["rowId", "colId"]).classes("clickable" if usual else "")
        return self

    def row_of(self, event: Mapping[str, Any]) -> Row | None:
        return self.rows.get(event.get("rowId", ""))
