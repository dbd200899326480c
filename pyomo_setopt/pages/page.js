// What all pages share. A name from the model becomes a text node, or passes `label` for Plotly.
"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const left = document.getElementById("left"), right = document.getElementById("right");
const BLUE = "#2166ac", GREY = "#ccd1d9", MARKS = ["#d6604d", "#1b9e77"], STEPS = 1000;
document.title = document.getElementById("title").textContent = data.title;
document.getElementById("summary").textContent = data.summary;

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function label(name) {
  const short = name.length > 60 ? name.slice(0, 59) + "\u2026" : name;
  return short.replace(/[&<>$%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

function shown(value) {
  if (value === null || value === undefined || Number.isNaN(value)) return "\u2013";
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e13)) return value.toExponential(4);
  return (value + 0).toLocaleString("en", size >= 1e5 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 6 });
}

// A slider with its caption and its value, which `changed` returns as text.
function slider(parent, caption, properties, changed) {
  const box = add(parent, "label", { className: "slider" });
  add(box, "span", { textContent: caption });
  const output = add(box, "output"), input = add(box, "input", { type: "range", min: 0, max: STEPS });
  Object.assign(input, properties);
  input.show = () => { output.textContent = changed(input.valueAsNumber); };
  input.addEventListener("input", () => { input.show(); redraw(); });
  input.show();
  return input;
}

function chooser(parent, caption, options, first) {
  const select = add(add(parent, "label", { textContent: caption + " " }), "select");
  options.forEach((name) => add(select, "option", { textContent: name }));
  select.selectedIndex = first;
  select.addEventListener("change", () => redraw());
  return select;
}

// Rows are [heading, cells, class].
function fill(table, header, rows) {
  table.replaceChildren();
  const top = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  header.forEach((text) => add(top, "th", { textContent: text }));
  for (const [heading, cells, className = ""] of rows) {
    const row = add(body, "tr", { className });
    add(row, "th", { textContent: heading });
    cells.forEach((cell) => add(row, "td", { textContent: typeof cell === "string" ? cell : shown(cell) }));
  }
}

function plot(target, traces, layout) {
  const base = { margin: { l: 10, r: 10, t: 10, b: 10 }, showlegend: false, hovermode: "closest", font: { size: 13 } };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
  return Plotly.react(target, traces, { ...base, ...layout }, config);
}

function axis(title) {
  return { title: { text: label(title), standoff: 8 }, automargin: true, zeroline: false, exponentformat: "SI" };
}

// A spreadsheet must not take a name for a formula.
function download(name, header, rows) {
  const cell = (entry) => typeof entry !== "string" ? (entry ?? "") :
    `"${(/^\s*[=+\-@]|^\t/.test(entry) ? "'" : "") + entry.replace(/"/g, '""').replace(/[\r\n]+/g, " ")}"`;
  const text = [header, ...rows].map((row) => row.map(cell).join(",")).join("\n") + "\n";
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv;charset=utf-8" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// Many events in one frame make one drawing. Each page defines `draw`.
let isWaiting = false;
function redraw() {
  if (isWaiting) return;
  isWaiting = true;
  document.body.dataset.drawn = "no";
  requestAnimationFrame(async () => {
    isWaiting = false;
    await draw();
    if (!isWaiting) document.body.dataset.drawn = "yes";
  });
}
