// The heat map of Use. Only the part in view is drawn, so a table of any size stays quick.
const heat = document.getElementById("heat");
const [canvas, extent] = heat.children;
const [measure, zoom, pointed] = ["measure", "zoom", "pointed"].map((id) => document.getElementById(id));
const [rows, columns] = [data.inputs.length, data.purchasers.length];
const POSITIVE = ["#e1ecf6", "#b7d2e9", "#7fb0d6", "#3a78ae", "#1f5a8f", "#0d3560"];
const NEGATIVE = ["#fdebd9", "#f9cfa4", "#f2a867", "#dd7d2e", "#b35a14", "#7a3a08"];
const columnSizes = new Float64Array(columns);
use.after.forEach((value, at) => (columnSizes[at % columns] += Math.abs(value)));

const MEASURES = {
  value: (at) => use.after[at],
  share: (at) => (100 * use.after[at]) / (columnSizes[at % columns] || 1),
  move: (at) => use.after[at] - use.before[at],
};
let view;

// One colour to each power of ten, from the largest cell down.
function layOut() {
  const valueAt = MEASURES[measure.value], values = use.after.map((_, at) => valueAt(at));
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const top = Math.ceil(Math.log10(largest || 1)) - 1;
  const smallest = values.reduce((least, value) => Math.min(least, Math.abs(value) || least), largest || 1);
  const steps = Math.max(3, Math.min(6, top + 1 - Math.floor(Math.log10(smallest))));
  const shade = (value) => {
    const step = Math.min(steps - 1, Math.max(0, top - Math.floor(Math.log10(Math.abs(value)))));
    return (value > 0 ? POSITIVE : NEGATIVE)[5 - Math.round((step * 5) / (steps - 1))];
  };
  const room = heat.clientWidth, titled = zoom.value === "close" || (rows <= 40 && (room - 230) / columns >= 22);
  const left = titled ? Math.min(230, room * 0.4) : 24, above = titled ? 150 : 24;
  const width = Math.max(zoom.value === "close" ? 18 : 0, Math.min(90, (room - left) / columns));
  const height = titled ? (rows <= 40 ? 24 : 18) : Math.min(24, 640 / rows);
  view = { values, shade, titled, left, above, width, height };
  const full = [left + columns * width, above + rows * height];
  const seen = [room, zoom.value === "close" ? Math.min(full[1], 700) : full[1]].map(Math.ceil);
  heat.style.overflow = zoom.value === "close" ? "auto" : "hidden";
  Object.assign(canvas.style, { width: `${seen[0]}px`, height: `${seen[1]}px` });
  Object.assign(extent.style, { width: `${full[0]}px`, height: `${Math.max(full[1] - seen[1], 0)}px` });
  heat.style.maxHeight = `${seen[1] + 18}px`;
  [canvas.width, canvas.height] = seen.map((side) => Math.round(side * devicePixelRatio));

  const swatch = (value, text) => {
    const entry = element("span", "", text);
    entry.style.setProperty("--fill", shade(value));
    return entry;
  };
  const power = (k) => (10 ** k).toLocaleString("en", { maximumFractionDigits: 20, maximumSignificantDigits: 1 });
  const entries = Array.from({ length: steps }, (_, k) => top - steps + 1 + k).map((k, place) =>
    swatch(2 * 10 ** k, place ? `${power(k)}+` : `under ${power(k + 1)}`));
  if (values.some((value) => value < 0)) entries.push(swatch(-2 * 10 ** (top - 1), "negative"));
  const unit = `${measure.value === "share" ? "per cent" : data.unit}; white is zero`;
  document.getElementById("scale").replaceChildren(...(largest ? [...entries, unit] : ["Every cell is zero."]));
  draw();
}

function clipped(pen, text, room) {
  let letters = [...text].slice(0, 80);
  if (pen.measureText(text).width <= room) return text;
  while (letters.length && pen.measureText(`${letters.join("")}\u2026`).width > room) letters.pop();
  return `${letters.join("")}\u2026`;
}

function draw() {
  const { values, shade, titled, left, above, width, height } = view;
  const pen = canvas.getContext("2d"), ratio = devicePixelRatio;
  const [right, bottom] = [canvas.width / ratio, canvas.height / ratio];
  const x = (column) => Math.round((left + column * width - heat.scrollLeft) * ratio) / ratio;
  const y = (row) => Math.round((above + row * height - heat.scrollTop) * ratio) / ratio;
  const inView = (count, place, from, to) => [...Array(count).keys()].filter((k) => place(k + 1) > from && place(k) < to);
  const [down, across] = [inView(rows, y, above, bottom), inView(columns, x, left, right)];
  const seam = Math.min(width, height) >= 10 ? 1 : 0;
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, right, bottom);
  // Changing the pen's colour costs more than filling a cell, so cells are filled a colour at a time.
  const spans = (place, count) => Array.from({ length: count }, (_, k) => [place(k), Math.max(place(k + 1) - place(k) - seam, 1)]);
  const [xs, ys] = [spans(x, columns), spans(y, rows)], shaded = {};
  for (const row of down) {
    for (const column of across) {
      const value = values[row * columns + column];
      if (value) (shaded[shade(value)] ??= []).push([xs[column], ys[row]]);
    }
  }
  for (const [colour, cells] of Object.entries(shaded)) {
    pen.fillStyle = colour;
    for (const [[atX, wide], [atY, high]] of cells) pen.fillRect(atX, atY, wide, high);
  }
  pen.fillStyle = "#5b6775";
  pen.fillRect(x(data.industries) - 1, y(0), 1, y(rows) - y(0));
  pen.fillRect(x(0), y(data.commodities) - 1, x(columns) - x(0), 1);
  pen.clearRect(0, 0, right, above);
  pen.clearRect(0, 0, left, bottom);

  pen.font = `12px ${getComputedStyle(heat).fontFamily}`;
  pen.textBaseline = "middle";
  const write = (text, atX, atY, align, upright) => {
    pen.save();
    pen.translate(atX, atY);
    pen.rotate(upright ? -Math.PI / 2 : 0);
    pen.textAlign = align;
    pen.fillText(text, 0, 0);
    pen.restore();
  };
  if (!titled) {
    write("Industries", left, 12, "left");
    write("Final demand", x(columns), 12, "right");
    write("Commodities", 12, above, "right", true);
    write("Primary inputs", 12, y(rows), "left", true);
    return;
  }
  const figures = width < 40 ? [] : down.flatMap((row) => across.map((column) => [row, column, values[row * columns + column]]));
  const printed = (value) => (measure.value === "share" ? `${value.toFixed(1).replace("-", "\u2212")}%` : money(value));
  if (figures.every(([, , value]) => pen.measureText(printed(value)).width <= width - 8)) {
    for (const [row, column, value] of figures.filter(([row, column, value]) => value && y(row) >= above && x(column) >= left)) {
      pen.fillStyle = [...POSITIVE.slice(3), ...NEGATIVE.slice(4)].includes(shade(value)) ? "#fff" : "#1b2733";
      write(printed(value), x(column + 1) - 5, y(row + 0.5), "right");
    }
    pen.fillStyle = "#5b6775";
  }
  for (const row of down.filter((k) => y(k + 0.5) > above))
    write(clipped(pen, labelled(data.inputs[row]), left - 8), left - 6, y(row + 0.5), "right");
  for (const column of across.filter((k) => x(k + 0.5) > left))
    write(clipped(pen, labelled(data.purchasers[column]), above - 8), x(column + 0.5), above - 6, "left", true);
}

function cellAt({ offsetX, offsetY }) {
  const row = Math.floor((offsetY - view.above + heat.scrollTop) / view.height);
  const column = Math.floor((offsetX - view.left + heat.scrollLeft) / view.width);
  return offsetX >= view.left && offsetY >= view.above && row < rows && column < columns ? { row, column } : null;
}

canvas.onpointermove = (event) => {
  const cell = cellAt(event);
  if (!cell) return;
  const at = cell.row * columns + cell.column, source = data.sources[use.source[at]];
  pointed.replaceChildren(
    element("b", "", `${money(use.after[at])} ${data.unit}`),
    `: ${labelled(data.inputs[cell.row])}, bought by ${labelled(data.purchasers[cell.column])}.`,
    source ? ` Before balancing ${money(use.before[at])} (${source}).` : "",
  );
};
canvas.onclick = (event) => {
  const cell = cellAt(event);
  if (!cell || cell.row >= data.commodities || event.pointerType === "touch") return;
  openCommodity(cell.row);
  document.getElementById("commodity").scrollIntoView();
};
heat.onscroll = draw;
measure.onchange = layOut;
zoom.onchange = () => {
  heat.scrollTo(0, 0);
  layOut();
};
addEventListener("resize", layOut);
layOut();
