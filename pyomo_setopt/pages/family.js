// The page of a family: pick outcomes, and see which solutions can reach them all.
const { names, sets, values } = data, size = names.length, ROUNDING = 1e-9, MOST_DRAWN = 300;
const all = sets.flatMap((set) => set.points);
const low = names.map((_, k) => all.reduce((least, y) => Math.min(least, y[k]), Infinity));
const high = names.map((_, k) => all.reduce((most, y) => Math.max(most, y[k]), -Infinity));
const verb = data.worst ? "guarantee" : "keep open";
const picks = [];
let current = [...high];

const dot = (a, b) => a.reduce((sum, x, k) => sum + x * b[k], 0);
const meets = (normal, offset, y) =>
  dot(normal, y) >= offset - ROUNDING * normal.reduce((sum, x, k) => sum + Math.abs(x) * (Math.abs(y[k]) + high[k] - low[k]), 0);
const holds = (set, y) => set.pieces.some(([normals, offsets]) => normals.every((normal, i) => meets(normal, offsets[i], y)));

const axes = add(left, "div", { className: "line", hidden: size < 3 });
const across = chooser(axes, "Across", names, 0), up = chooser(axes, "Up", names, Math.min(1, size - 1));
const scatter = add(left, "div", { className: "plot", id: "scatter" });
add(left, "p", { textContent: `Blue sets ${verb} each marked outcome, or a better one. Less is better.` });

add(right, "h2", { textContent: "An outcome" });
add(right, "p", { textContent: "Move the sliders, or click a point. Keep it to add another." });
const sliders = names.map((name, k) => {
  const input = slider(right, `${name} at most`, { value: STEPS, className: "limit" }, () => shown(current[k]));
  input.addEventListener("input", () => {
    current[k] = input.valueAsNumber === STEPS ? high[k] : low[k] + (high[k] - low[k]) * input.valueAsNumber / STEPS;
    input.show();
  });
  return input;
});
const buttons = add(right, "div", { className: "line" });
const button = (id, textContent, action) => add(buttons, "button", { id, textContent }).addEventListener("click", action);
button("keep", "Keep this outcome", () => { picks.push([...current]); moveTo(high); });
button("clear", "Forget all", () => { picks.length = 0; moveTo(high); });
button("save", "Save the selection as CSV", () =>
  download("selection.csv", ["set", ...data.decisions], passing().map((i) => [i, ...values[i]])));
const tally = add(right, "p", { id: "tally" });
const table = add(add(right, "div", { className: "scroll" }), "table", { id: "table" });
const details = add(right, "div", { className: "line" });
const inspected = chooser(details, "The decisions of", sets.map((_, i) => `set ${i}`), 0);
inspected.id = "inspected";
const decisionTable = add(add(right, "div", { className: "scroll" }), "table", { id: "decisions" });

function moveTo(point) {
  current = [...point];
  sliders.forEach((input, k) => { input.value = STEPS * (point[k] - low[k]) / (high[k] - low[k] || 1); input.show(); });
  redraw();
}

const marked = () => [...picks, current];
const passing = () => sets.flatMap((set, i) => marked().every((y) => holds(set, y)) ? [i] : []);

function trace(indices, color, i, j) {
  const rows = indices.flatMap((s) => [...sets[s].points.map((y) => [y, s]), [null, s]]);
  return {
    type: "scatter", mode: data.convex && size === 2 ? "lines+markers" : "markers", line: { color, width: 1.5 }, marker: { color, size: 6 },
    x: rows.map(([y]) => y && y[i]), y: rows.map(([y]) => y && y[j]), customdata: rows.map(([y]) => y),
    text: rows.map(([, s]) => `set ${s}`), hovertemplate: "%{text}: %{x}, %{y}<extra></extra>",
  };
}

let listens = false;
async function draw() {
  const kept = passing(), isKept = new Set(kept), [i, j] = [across.selectedIndex, up.selectedIndex], outcomes = marked();
  const lost = sets.map((_, s) => s).filter((s) => !isKept.has(s));
  tally.textContent = `${kept.length} of ${sets.length} solutions ${verb} ${outcomes.length > 1 ? `all ${outcomes.length} outcomes` : "this outcome"}.`;
  fill(table, ["", ...picks.map((y) => y.map(shown).join(" / ")), "this outcome"], [...kept, ...lost].slice(0, MOST_DRAWN).map(
    (s) => [`set ${s}`, outcomes.map((y) => holds(sets[s], y) ? "yes" : "no"), isKept.has(s) ? "" : "out"]));
  fill(decisionTable, ["", "value"], data.decisions.slice(0, MOST_DRAWN).map((name, k) => [name, [values[inspected.selectedIndex][k]]]));
  const marks = {
    type: "scatter", mode: "markers", x: outcomes.map((y) => y[i]), y: outcomes.map((y) => y[j]), hoverinfo: "skip",
    marker: { color: outcomes.map((y) => MARKS[+(y !== current)]), size: 13, symbol: "x" },
  };
  const traces = [trace(lost.slice(0, MOST_DRAWN), GREY, i, j), trace(kept.slice(0, MOST_DRAWN), BLUE, i, j), marks];
  await plot(scatter, traces, { xaxis: axis(names[i]), yaxis: axis(names[j]), uirevision: `${i},${j}` });
  if (!listens) scatter.on("plotly_click", (event) => moveTo(event.points[0].customdata));
  listens = true;
}
redraw();
