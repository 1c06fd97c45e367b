// Search for a commodity, and show its balance sheet.
const search = document.getElementById("search");
const matches = document.getElementById("matches");
const commodities = data.inputs.slice(0, data.commodities);
const states = data.lastYear ? ["before", "after", "last"] : ["before", "after"];
const SHORT = 8;

function folded(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
}

function sheetLines(commodity) {
  const line = (who, table, at, sign) => ({
    who: data.purchasers[who],
    source: data.sources[table.source[at]],
    values: states.map((state) => sign * table[state][at]),
  });
  const supply = [], bought = [];
  data.purchasers.forEach((_, who) => {
    if (who < data.industries) supply.push(line(who, make, who * data.commodities + commodity, 1));
    const supplies = data.supplying.includes(who);
    (supplies ? supply : bought).push(line(who, use, commodity * data.purchasers.length + who, supplies ? -1 : 1));
  });
  const size = ({ values }) => Math.max(...values.map(Math.abs));
  return [supply, bought].map((lines) => lines.filter(size).sort((a, b) => size(b) - size(a)));
}

function showSheet(commodity, whole = false) {
  const row = (role, name, source, texts) =>
    element("tr", role, element("td", "", ...name), element("td", "", source), ...texts.map((text) => element("td", "n", text)));
  const total = (role, name, key) => row(role, [name], "", states.map((state) => data.totals[state][key][commodity]));
  const named = ([code, title]) => [element("code", "", code), " ", code === title ? "" : title];
  const side = (name, lines) => {
    const shown = whole || lines.length <= SHORT + 1 ? lines : lines.slice(0, SHORT);
    const rows = shown.map((line) => row("", named(line.who), line.source, line.values.map(money)));
    if (shown.length < lines.length) {
      const more = element("button", "", `Show the other ${lines.length - shown.length}`);
      more.onclick = () => showSheet(commodity, true);
      rows.push(row("", [more], "", states.map(() => "\u2026")));
    }
    return [row("side", [name], "", states.map(() => "")), ...rows];
  };
  const [supply, bought] = sheetLines(commodity);
  const bearsMargins = states.some((state) => /[1-9]/.test(data.totals[state].margins[commodity]));
  const headings = ["Before balancing", "Balanced", String(data.lastYear)].slice(0, states.length);
  const head = element("tr", "", element("th", ""), element("th", "", "Source"), ...headings.map((text) => element("th", "n", text)));
  const body = element("tbody", "",
    ...side("Supply", supply),
    ...(bearsMargins ? [total("", "Margins and taxes borne, less margins supplied", "margins")] : []),
    total("total", "Total supply", "supply"),
    ...side("Use", bought),
    total("total", "Total use", "use"),
    total("aside", "Gap: supply less use", "gap"),
  );
  document.getElementById("sheet").replaceChildren(
    element("figcaption", "", `${labelled(commodities[commodity])} `, element("span", "", data.unit)),
    element("div", "scroll", element("table", "", element("thead", "", head), body)),
  );
  matches.value = commodity;
}

function listMatches() {
  const wanted = folded(search.value).trim(), words = wanted.split(/\s+/);
  const isCode = (k) => folded(commodities[k][0]) === wanted;
  const found = [...commodities.keys()]
    .filter((k) => words.every((word) => folded(labelled(commodities[k])).includes(word)))
    .sort((a, b) => isCode(b) - isCode(a));
  matches.replaceChildren(...found.map((k) => new Option(labelled(commodities[k]), k)));
  document.getElementById("match-count").textContent = `${found.length} of ${commodities.length} commodities`;
  return found;
}

function openCommodity(commodity) {
  search.value = "";
  listMatches();
  showSheet(commodity);
}

search.oninput = () => {
  const [best] = listMatches();
  if (best === undefined) document.getElementById("sheet").replaceChildren(element("p", "note", "No commodity matches."));
  else showSheet(best);
};
matches.onchange = () => showSheet(Number(matches.value));
document.addEventListener("click", ({ target }) => {
  const link = target.closest("a[data-code]");
  if (link) openCommodity(commodities.findIndex(([code]) => code === link.dataset.code));
});
openCommodity(data.first);
