// The cells that explorer.py packed, as dense arrays, and how to print them.
const data = JSON.parse(document.getElementById("cells").textContent);

function unpacked(packed, size) {
  const table = { source: new Uint8Array(size) };
  for (const state of ["before", "after", "last"]) table[state] = new Float64Array(size);
  const unit = 10 ** data.places;
  let at = 0;
  packed.step.forEach((step, k) => {
    at += step;
    table.after[at] = packed.after[k] / unit;
    table.before[at] = (packed.after[k] + packed.before[k]) / unit;
    table.last[at] = packed.last ? packed.last[k] / unit : 0;
    table.source[at] = packed.source[k];
  });
  return table;
}

const make = unpacked(data.make, data.industries * data.commodities);
const use = unpacked(data.use, data.inputs.length * data.purchasers.length);
const digits = new Intl.NumberFormat("en", { minimumFractionDigits: data.decimals, maximumFractionDigits: data.decimals });

function money(value) {
  const half = 0.5 / 10 ** data.decimals;
  const text = value && Math.abs(value) < half ? `<${half.toFixed(data.decimals + 1)}` : digits.format(Math.abs(value));
  return value >= 0 ? text : text[0] === "<" ? `>\u2212${text.slice(1)}` : `\u2212${text}`;
}

function labelled([code, title]) {
  return code === title ? code : `${code} ${title}`;
}

// Text only ever enters the page as text, never as markup.
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}
