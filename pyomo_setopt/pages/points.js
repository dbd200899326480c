// The page of a front or a projection: limit each coordinate, choose two points, and compare them.
const { names, senses, points, values, edges, way } = data, size = names.length, count = points.length;
const every = points.map((_, i) => i), MANY = 1500, MOST_ROWS = 500;
const low = names.map((_, k) => points.reduce((least, y) => Math.min(least, y[k]), Infinity));
const high = names.map((_, k) => points.reduce((most, y) => Math.max(most, y[k]), -Infinity));
const limits = names.map(() => [-Infinity, Infinity]);
const isInside = (y) => y.every((value, k) => value >= limits[k][0] && value <= limits[k][1]);
const titled = (k) => names[k] + ["", ", minimised", ", maximised"].at(senses[k]);

// A choice is a row `from`, or a mixture with a `share` of the row `to`.
const at = (row) => ({ from: row, to: row, share: 0 });
const choices = [data.first === null ? null : at(data.first), null];
const between = (a, b, share) => a.map((x, k) => x === null || b[k] === null ? null : x + share * (b[k] - x));
const read = (choice) => Object.fromEntries(Object.entries({ point: points, values }).map(
  ([key, rows]) => [key, between(rows[choice.from], rows[choice.to], choice.share)]));

// Whether one can move between two rows that follow each other on the `way` along the front.
const joined = new Set(edges.flatMap(([i, j]) => [`${i},${j}`, `${j},${i}`]));

const axes = add(left, "div", { className: "line", hidden: size < 3 });
const across = chooser(axes, "Across", names, 0), up = chooser(axes, "Up", names, Math.min(1, size - 1));
const tint = chooser(axes, "Colour", names, Math.min(2, size - 1));
const scatter = add(left, "div", { className: "plot", id: "scatter" });
const parallel = add(left, "div", { className: "plot", id: "parallel", hidden: size < 3 });
if (data.band) add(left, "p", { textContent: "Better outcomes than these can lie only in the shaded band." });

add(right, "h2", { textContent: "Limits" });
names.forEach((name, k) => {
  for (const side of senses[k] ? [+(senses[k] > 0)] : [0, 1]) {
    const caption = `${name} at ${side ? "most" : "least"}`;
    slider(right, caption, { value: side * STEPS, className: "limit" }, (step) => {
      const level = step === STEPS ? high[k] : low[k] + (high[k] - low[k]) * step / STEPS;
      limits[k][side] = level;
      return shown(level);
    });
  }
});
const tally = add(right, "p", { id: "tally" });

add(right, "h2", { textContent: "Choices" });
const buttons = add(right, "div", { className: "line" });
const active = chooser(buttons, "A click sets", ["A", "B"], 0);
active.id = "active";
add(buttons, "button", { textContent: "Save the selection as CSV", id: "save" }).addEventListener("click", save);
const position = slider(right, "Move the choice", { max: Math.max(count - 1, 0), step: edges.length ? 0.02 : 1, id: "position" }, () => "");
position.addEventListener("input", () => {
  const place = Math.floor(position.valueAsNumber), share = position.valueAsNumber - place;
  const [from, to] = [way[place], way[place + 1]];
  choices[active.selectedIndex] = share > 1e-9 && joined.has(`${from},${to}`) ? { from, to, share } : at(way[Math.round(place + share)]);
});
const mixing = slider(right, "Mix A with B", { max: 100, value: 50, id: "mix" }, (percent) => `${percent}% of B`);
const table = add(add(right, "div", { className: "scroll" }), "table", { id: "table" });
const note = add(right, "p");

// A and B, and on a convex front their mixture: each with its name, its colour and its numbers.
function chosen() {
  const list = choices.flatMap((choice, c) => choice ? [{ name: "AB"[c], color: MARKS[c], choice, ...read(choice) }] : []);
  if (list.length === 2 && data.convex) {
    const [a, b] = list, share = mixing.valueAsNumber / 100;
    list.push({ name: "mix", color: "#7b3294", point: between(a.point, b.point, share), values: between(a.values, b.values, share) });
  }
  return list;
}

function save() {
  const rows = every.filter((i) => i < data.closed && isInside(points[i])).map((i) => [i, ...points[i], ...values[i]]);
  const own = chosen().map((each) => [each.name, ...each.point, ...each.values]);
  download("selection.csv", ["point", ...names, ...data.decisions], [...own, ...rows]);
}

function rate(choice, { objective, better, worse }, side) {
  if (!choice) return null;
  if (!choice.share) return { better, worse }[side][choice.from] ?? null;
  const [a, b] = [points[choice.from], points[choice.to]];
  return Math.abs((b[0] - a[0]) / (b[objective] - a[objective]));
}

function drawTable(list) {
  const has = list.length > 1, cells = (numbers) => has ? [...numbers, numbers[0] === null || numbers[1] === null ? null : numbers[1] - numbers[0]] : numbers;
  const rows = names.map((name, k) => [name, cells(list.map((each) => each.point[k]))]);
  data.rates.forEach((own, r) => ["better", "worse"].forEach((side, s) => rows.push([
    `${names[0]} for the ${s ? "last" : "next"} unit of ${names[own.objective]}`,
    cells(list.map((each) => rate(each.choice, own, side))), r + s ? "" : "group"])));
  data.decisions.slice(0, MOST_ROWS).forEach((name, k) => rows.push([name, cells(list.map((each) => each.values[k])), k ? "" : "group"]));
  fill(table, ["", ...list.map((each) => each.name), ...(has ? ["B \u2212 A"] : [])], list.length ? rows : []);
  const isMixed = list.some((each) => !each.choice || each.choice.share);
  note.textContent = (isMixed ? "A mixture is feasible. Its numbers are interpolated, which is exact for linear expressions. " : "")
    + (data.decisions.length > MOST_ROWS ? `The table shows ${MOST_ROWS} decisions, and the CSV file all.` : "");
}

function drawScatter(inside, outside, list) {
  const [i, j, k] = [across, up, tint].map((select) => select.selectedIndex);
  const type = count > MANY ? "scattergl" : "scatter", radius = count > MANY ? 4 : count > 150 ? 6 : 9;
  const xy = (rows) => ({ x: rows.map((y) => y && y[i]), y: rows.map((y) => y && y[j]) });
  const dots = (rows, marker) => ({ type, mode: "markers", ...xy(rows.map((r) => points[r])), customdata: rows, hoverinfo: "x+y", marker: { size: radius, ...marker } });
  const colour = size < 3 ? { color: BLUE } : { color: inside.map((r) => points[r][k]), colorscale: "Viridis", cmin: low[k], cmax: high[k], colorbar: { title: { text: label(names[k]), side: "right" }, thickness: 12 } };
  const outline = data.outlines?.[`${i},${j}`] ?? [];
  return plot(scatter, [
    { ...xy(data.band ?? []), mode: "none", fill: "toself", fillcolor: "rgba(33,102,172,.14)", hoverinfo: "skip" },
    ...outline.map((corners, o) => ({ x: corners.map((y) => y[0]), y: corners.map((y) => y[1]), mode: "none", fill: "toself", fillcolor: `rgba(33,102,172,${o ? 0.2 : 0.1})`, hoverinfo: "skip" })),
    { type, ...xy(edges.flatMap(([a, b]) => [points[a], points[b], null])), mode: "lines", line: { color: BLUE, width: 1.5 }, hoverinfo: "skip" },
    dots(outside, { color: GREY }),
    dots(inside.filter((r) => r >= data.closed), { color: "white", line: { color: BLUE, width: 1.5 } }),
    dots(inside.filter((r) => r < data.closed), colour),
    { type, ...xy(list.map((each) => each.point)), text: list.map((each) => each.name), mode: "markers+text", textposition: "top right", hoverinfo: "skip", cliponaxis: false,
      marker: { size: 15, symbol: "diamond", color: list.map((each) => each.color), line: { color: "white", width: 1 } } },
  ], { xaxis: axis(titled(i)), yaxis: axis(titled(j)), uirevision: `${i},${j}` });
}

// Parallel coordinates, of at most MANY points.
function drawParallel(inside, outside, list) {
  const heights = (y) => y.map((value, k) => high[k] > low[k] ? (value - low[k]) / (high[k] - low[k]) : 0.5);
  const lines = (rows, color, width) => ({ x: rows.flatMap(() => [...names.keys(), null]), y: rows.flatMap((y) => [...heights(y), null]), mode: "lines", line: { color, width }, hoverinfo: "skip" });
  const some = (rows) => rows.filter((_, r) => r % Math.ceil(rows.length / MANY * size) === 0).map((r) => points[r]);
  const ends = names.flatMap((_, k) => [[low[k], -0.06], [high[k], 1.06]].map(([value, y]) => ({ x: k, y, text: shown(+value.toPrecision(4)), showarrow: false, font: { size: 11 } })));
  return plot(parallel, [lines(some(outside), GREY, 0.5), lines(some(inside), "rgba(33,102,172,.45)", 0.7), ...list.map((each) => lines([each.point], each.color, 3))], {
    xaxis: { tickvals: [...names.keys()], ticktext: names.map(label), range: [-0.35, size - 0.65], automargin: true, fixedrange: true, zeroline: false, gridcolor: "#525c6b" },
    yaxis: { visible: false, range: [-0.12, 1.12], fixedrange: true }, annotations: size <= 12 ? ends : [] });
}

async function draw() {
  const inside = every.filter((r) => isInside(points[r])), outside = every.filter((r) => !isInside(points[r])), list = chosen();
  const own = choices[active.selectedIndex];
  if (own && document.activeElement !== position) position.value = way.indexOf(own.from) + own.share;
  mixing.parentElement.hidden = list.length < 3;
  tally.textContent = `${shown(inside.filter((r) => r < data.closed).length)} of ${shown(data.closed)} points are within the limits.`;
  drawTable(list);
  await Promise.all([drawScatter(inside, outside, list), size > 2 && drawParallel(inside, outside, list)]);
}

draw().then(() => {
  scatter.on("plotly_click", ({ points: [hit] }) => { choices[active.selectedIndex] = at(hit.customdata); position.blur(); redraw(); });
  redraw();
});
