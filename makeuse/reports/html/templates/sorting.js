// A long table is sorted by a click on a heading. Paper gets every group of findings, opened.
const withAsides = (row) => [row, ...(row.nextElementSibling?.matches(".aside") ? withAsides(row.nextElementSibling) : [])];
for (const table of document.querySelectorAll(".long table")) {
  const headings = [...table.querySelectorAll("th")], body = table.tBodies[0];
  headings.forEach((heading, column) => {
    const numeric = heading.classList.contains("n"), button = element("button", "", ...heading.childNodes);
    const text = (row) => row.cells[column].textContent;
    const number = (row) => parseFloat(text(row).replace("\u2212", "-").replace(/[,<]/g, "")) || 0;
    heading.append(button);
    button.onclick = () => {
      const rising = heading.ariaSort ? heading.ariaSort === "descending" : !numeric;
      const order = (a, b) => (numeric ? number(a) - number(b) : text(a).localeCompare(text(b), "en", { numeric: true }));
      const rows = [...body.querySelectorAll("tr:not(.total, .aside)")].sort((a, b) => (rising ? 1 : -1) * order(a, b));
      body.prepend(...rows.flatMap(withAsides));
      for (const other of headings) other.ariaSort = null;
      heading.ariaSort = rising ? "ascending" : "descending";
    };
  });
}
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((group) => (group.open = true)));
