// What the grids need in the browser: number formats, the cursor's place and pasted ranges.
window.workbench = (() => {
  const written = (value, options) =>
    value == null ? "" : value.toLocaleString("en", { signDisplay: "negative", ...options }).replace("-", "\u2212");
  const fixed = (digits) => ({ minimumFractionDigits: digits, maximumFractionDigits: digits });
  // Only a true zero reads as 0.
  const money = (value, more) => {
    const isSmall = Math.abs(value) > 1e-9 && Math.abs(value) < 0.5 * 10 ** -self.decimals;
    return written(value, { ...(isSmall ? { maximumSignificantDigits: 1 } : fixed(self.decimals)), ...more });
  };
  const sheets = new Map();

  const self = {
    decimals: 0,
    amount: ({ value }) => money(value),
    cell: ({ value, data }) => (value == null && data.suppressed ? "x" : money(value)),
    change: ({ value }) => (value != null && Math.abs(value) < 1e-9 ? "" : money(value, { signDisplay: "exceptZero" })),
    exact: ({ value }) => written(value, { maximumSignificantDigits: 12 }),
    whole: ({ value }) => value ?? "",
    ratio: ({ value }) => written(value, fixed(4)),
    percent: ({ value }) => written(value, { style: "percent", signDisplay: "exceptZero", ...fixed(1) }),
    chance: ({ value }) => written(value, { style: "percent" }),
    bySize: (a, b) => Math.abs(a ?? 0) - Math.abs(b ?? 0),
    isCell: ({ data }) => Boolean(data.table_name),
    look: ({ data, column }) => {
      const own = column.getColId() === "value" ? ["ag-right-aligned-cell", data.table_name ? "typed" : ""] : ["mark"];
      return [...own, data.state ? `is-${data.state}` : ""].filter(Boolean);
    },
    takesPaste: ({ api, context }) => sheets.set(context.side, api),
    focused: ({ api, context, rowIndex, rowPinned }) => {
      const row = rowIndex == null || rowPinned ? null : api.getDisplayedRowAtIndex(rowIndex);
      if (row) emitEvent(`focused_${context.side}`, { rowId: row.id });
    },
    goTo: (side, id) =>
      setTimeout(() => {
        const api = sheets.get(side);
        const row = api?.getRowNode(id);
        if (row?.rowIndex == null) return;
        api.ensureIndexVisible(row.rowIndex, "middle");
        api.setFocusedCell(row.rowIndex, "value");
      }, 50),
  };

  // The grid's own clipboard is not part of its free edition.
  document.addEventListener("paste", (event) => {
    for (const [side, api] of sheets) {
      const cursor = api.getFocusedCell();
      if (!document.activeElement?.closest(`.grid-${side}`) || !cursor || cursor.rowPinned) continue;
      const text = event.clipboardData.getData("text/plain");
      if (api.getEditingCells().length && !/[\t\n]/.test(text.trim())) return;
      event.preventDefault();
      api.stopEditing(true);
      const below = [];
      api.forEachNodeAfterFilterAndSort((row) => row.rowIndex >= cursor.rowIndex && below.push(row.id));
      emitEvent("pasted", { side, text, below });
    }
  });
  return self;
})();
