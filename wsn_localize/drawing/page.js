// Draws only a share of the fixes in view, failed ones first, and draws again after each zoom.
"use strict";

const MOST = 1500;
const MOST_LISTED = 200;
const COLOURS = { box: "#d03801", failed: "#7b3294", anchor: "#0b3c5d", now: "#009e73", likely: "#0072b2" };

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const map = element("map");
const fixes = data.id.map((_, fix) => fix);
const times = [...new Set(data.time.filter((time) => time !== null))].sort((a, b) => a - b);
let view = null;

const known = (point) => point[0] !== null;
const hasFailed = (fix) => data.status[fix] !== "ok" || data.holds[fix] === false;
const placeOf = (fix) => [data.best, data.low, data.truth, data.seenFrom].map((all) => all[fix]).find(known);
const plane = () => [...element("plane").value].map(Number);
// Plotly reads tags in labels.
const asText = (text) => text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const clock = (time) => (time > 1e8 && time < 1e11 ? new Date(1000 * time).toISOString() : `${time} s`);
const nameOf = (fix) => data.id[fix] + (data.time[fix] === null ? "" : ` at ${clock(data.time[fix])}`);
const verdictOf = (fix) =>
  data.status[fix] + (data.holds[fix] === false && known(data.low[fix]) ? ", but misses the truth" : "");

function labelOf(fix) {
  const sides = data.low[fix].map((low, axis) => `${"xyz"[axis]} ${low} to ${data.high[fix][axis]}`);
  const lines = [nameOf(fix), verdictOf(fix), ...(known(data.low[fix]) ? sides : ["no box"])];
  for (const name of ["outliers", "conflict"]) {
    if (data[name][fix]) lines.push(`${name}: ${data[name][fix]}`);
  }
  return lines.map(asText).join("<br>");
}

function thinned(items, most) {
  if (items.length <= most) return items;
  return Array.from({ length: most }, (_, place) => items[Math.floor((place * items.length) / most)]);
}

function isInView(low, high) {
  return !view || view.every(([from, to], side) => high[plane()[side]] >= from && low[plane()[side]] <= to);
}

function isFixInView(fix) {
  const place = placeOf(fix);
  return known(data.low[fix]) ? isInView(data.low[fix], data.high[fix]) : place && isInView(place, place);
}

function trace(name, points, style) {
  const [x, y] = plane().map((axis) => points.map((point) => point && point[axis]));
  return { name, x, y, hoverinfo: style.text ? "text" : "skip", showlegend: points.length > 0, ...style };
}

function boxes(name, some, color, width, opacity, [lows, highs] = [data.low, data.high]) {
  const [across] = plane();
  const corners = some.filter((fix) => known(lows[fix])).flatMap((fix) => {
    const [low, high] = [lows[fix], highs[fix]];
    return [low, low.with(across, high[across]), high, high.with(across, low[across]), low, null];
  });
  return trace(name, corners, { mode: "lines", line: { color, width }, opacity });
}

function marks(name, some, marker) {
  return trace(name, some.map(placeOf), { mode: "markers", marker, text: some.map(labelOf) });
}

// Each track's last fix, among those that are shown.
function latest(some) {
  const last = new Map();
  for (const fix of some) if (data.time[fix] !== null) last.set(data.id[fix], fix);
  return [...last.values()].filter(placeOf).slice(0, MOST);
}

function draw() {
  const until = times.length ? times[element("slider").value] : null;
  const [word, onlyFailed] = [element("find").value, element("failed").checked];
  const chosen = fixes.filter(
    (fix) => (data.time[fix] === null || data.time[fix] <= until) && data.id[fix].includes(word) && (!onlyFailed || hasFailed(fix)),
  );
  const visible = chosen.filter(isFixInView);
  const failed = thinned(visible.filter(hasFailed), MOST);
  const good = thinned(visible.filter((fix) => !hasFailed(fix)), Math.max(MOST - failed.length, 100));
  const links = thinned(data.links.filter((ends) => ends.some((end) => isInView(end, end))), 2 * MOST);
  const anchors = thinned([...data.anchors.keys()].filter((a) => isInView(data.positions[a], data.positions[a])), MOST);
  const truths = [...good, ...failed].map((fix) => data.truth[fix]).filter(known);

  const [drawn, count] = [good.length + failed.length, (number) => number.toLocaleString("en")];
  element("count").textContent =
    `${count(drawn)} of ${count(fixes.length)} fixes are drawn.` +
    (drawn < visible.length ? ` The ${count(visible.length)} in view are thinned, and failed ones are kept first; zoom in for more.` : "");
  element("now").textContent = until === null ? "" : clock(until);

  const [xaxis, yaxis] = plane().map((axis, side) => ({
    title: { text: `${"xyz"[axis]} (${data.unit})` },
    zeroline: false,
    exponentformat: "none",
    ...(view ? { range: [...view[side]] } : { autorange: true }),
  }));
  const traces = [
    trace("link", links.flatMap((ends) => [...ends, null]), { mode: "lines", line: { color: "#bbb", width: 0.7 } }),
    boxes("box", good, COLOURS.box, 1, Math.min(1, Math.max(0.12, 8 / Math.sqrt(good.length)))),
    boxes(`likely box: holds in ${+(100 * data.coverage).toPrecision(6)}% of fixes`, [...good, ...failed], COLOURS.likely, 1, 0.6, [data.likelyLow, data.likelyHigh]),
    boxes("failed box", failed, COLOURS.failed, 1.5, 1),
    trace("truth", truths, { mode: "markers", marker: { color: "#222", size: 3 } }),
    marks("best guess", good, { color: COLOURS.box, size: 5 }),
    marks("failed", failed, { color: COLOURS.failed, size: 10, symbol: "x" }),
    boxes("latest box", latest(chosen), COLOURS.now, 3, 1),
    trace("anchor", anchors.map((a) => data.positions[a]), {
      mode: anchors.length > 30 ? "markers" : "markers+text",
      marker: { color: COLOURS.anchor, size: 9, symbol: "triangle-up" },
      text: anchors.map((a) => asText(data.anchors[a])),
      textposition: "top center",
    }),
  ];
  const layout = {
    xaxis,
    yaxis: { ...yaxis, scaleanchor: "x" },
    dragmode: "pan",
    hovermode: "closest",
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    margin: { t: 40, r: 16 },
  };
  const config = { scrollZoom: true, responsive: true, displaylogo: false, doubleClick: "autosize" };
  return Plotly.react(map, traces, layout, { ...config, modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]] });
}

function holdView() {
  view = [map.layout.xaxis.range, map.layout.yaxis.range].map((range) => [...range]);
}

function zoomTo(fix) {
  const boxed = known(data.low[fix]);
  const [low, high] = boxed ? [data.low[fix], data.high[fix]] : [placeOf(fix), placeOf(fix)];
  const margin = Math.max(...plane().map((axis) => high[axis] - low[axis])) || (view[0][1] - view[0][0]) / 8;
  view = plane().map((axis) => [low[axis] - margin, high[axis] + margin]);
  draw();
}

function listFailures() {
  const failed = fixes.filter(hasFailed);
  element("failures-title").textContent =
    failed.length > MOST_LISTED ? `The first ${MOST_LISTED} of ${failed.length} failed fixes` : `Failed fixes: ${failed.length}`;
  for (const fix of failed.slice(0, MOST_LISTED)) {
    const button = element("failures").appendChild(document.createElement("button"));
    button.textContent = `${nameOf(fix)}: ${verdictOf(fix)}`;
    button.disabled = !placeOf(fix);
    button.onclick = () => zoomTo(fix);
  }
}

async function start() {
  element("summary").textContent = data.summary;
  element("clock").hidden = !times.length;
  Object.assign(element("slider"), { max: Math.max(0, times.length - 1), value: times.length });
  if (data.low[0]?.length === 3) element("plane").append(new Option("x, z", "02"), new Option("y, z", "12"));
  listFailures();
  await draw();
  holdView();

  let waiting = false;
  const drawSoon = () => {
    if (!waiting) requestAnimationFrame(() => ((waiting = false), draw()));
    waiting = true;
  };
  const showAll = () => ((view = null), draw().then(holdView));
  for (const id of ["failed", "find", "slider"]) element(id).oninput = drawSoon;
  element("plane").oninput = showAll;
  map.on("plotly_relayout", (change) => (change["xaxis.autorange"] ? showAll() : (holdView(), drawSoon())));
}

start();
