// Below the time slider: one track's box size over time, and the zones that it was in.

import { BAD, FAINT, fill, freshPen, INK, pathOf, segment, stroke, write } from "./pen.js";
import { change, onChange, remembered, state } from "./state.js";
import { site, store } from "./store.js";
import { byId, clockText, counted, shortNumber, ticks } from "./text.js";

const SIZE_HEIGHT = 62;
const ROW_HEIGHT = 15;
const AXIS_HEIGHT = 18;
const MOST_ROWS = 9;

const chartCanvas = byId("charts");
const chartLayer = document.createElement("canvas");
const layout = { left: 0, right: 1, width: 1 };

const chartedTrack = () => (state.chosen?.moves ? state.chosen : store.tracks[0]);
const duration = () => store.end - store.start || 1;
const timeX = (time) =>
  layout.left + ((time - store.start) / duration()) * (layout.right - layout.left);

/** Draw the charts anew if need be, and return their height. The cursor is not part of them. */
const drawnCharts = remembered(
  () => [store.version, chartedTrack(), layout.left, layout.right, layout.width, devicePixelRatio],
  () => {
    const track = chartedTrack();
    const rows = zoneRows(track);
    const shown = rows.slice(0, MOST_ROWS);
    const bottom = SIZE_HEIGHT + (rows.length ? (shown.length + 1.5) * ROW_HEIGHT : 0);
    const pen = freshPen(chartLayer, layout.width, bottom + AXIS_HEIGHT);
    const times = ticks(store.start, store.end, (layout.right - layout.left) / 90);
    for (const time of times.values) {
      const x = timeX(time);
      const align = x > layout.width - 30 ? "right" : "center";
      stroke(pen, segment([x, 0], [x, bottom]), FAINT);
      write(pen, clockText(time, times.decimals), x, bottom + 10, { align });
    }
    drawSizes(pen, track);
    if (rows.length) drawZoneKey(pen, track, rows.length - shown.length);
    shown.forEach((name, row) => {
      drawZoneRow(pen, track, name, SIZE_HEIGHT + (row + 1.5) * ROW_HEIGHT);
    });
    chartCanvas.ariaLabel = `The size of the box of ${track.id} over time${rows.length ? ", and its zones" : ""}`;
    return bottom + AXIS_HEIGHT;
  },
);

/** Return lines through the greatest value of a field in each column of pixels. Gaps break them. */
function sizeLines(track, field, toY) {
  const lines = [[]];
  let last = null;
  for (const fix of track.fixes) {
    if (fix[field] === null || (last && fix.time - last.time > track.longGap)) lines.push([]);
    last = fix;
    if (fix[field] === null) continue;
    const line = lines.at(-1);
    const x = Math.round(timeX(fix.time));
    if (line.at(-1)?.[0] === x) line.at(-1)[1] = Math.min(line.at(-1)[1], toY(fix[field]));
    else line.push([x, toY(fix[field])]);
  }
  return pathOf(lines, false);
}

function drawSizes(pen, track) {
  const sizes = Float64Array.from(track.fixes, (fix) => Math.max(fix.size, fix.likelySize)).sort();
  // A few huge boxes must not flatten the rest, so they run off the top.
  const most = Math.min(sizes.at(-1), 3 * sizes[Math.floor(0.95 * (sizes.length - 1))]) || 1;
  const floor = SIZE_HEIGHT - 2;
  const toY = (size) => floor - (size / most) * (floor - 6);
  stroke(pen, segment([layout.left, floor], [layout.right, floor]), INK, { alpha: 0.3 });
  stroke(pen, sizeLines(track, "size", toY), track.colour, { width: 1.5 });
  stroke(pen, sizeLines(track, "likelySize", toY), track.colour, { width: 1.2, dash: [2, 2] });
  const lost = new Set(
    track.fixes.filter((fix) => !fix.low).map((fix) => Math.round(timeX(fix.time))),
  );
  for (const x of lost) stroke(pen, segment([x, floor], [x, floor - 10]), BAD, { width: 2 });

  write(pen, clipped(track.id), 0, 8, { colour: track.colour, font: "600 12px" });
  write(pen, "— box diagonal", 0, 25);
  if (site.coverage) write(pen, "┄ likely", 0, 39);
  write(pen, `0 to ${shortNumber(most)} ${site.unit}`, 0, site.coverage ? 53 : 39);
}

/** Return the zones that a track may have been in, the one with the most fixes first. */
function zoneRows(track) {
  const counts = new Map();
  for (const fix of track.fixes.filter((each) => each.low)) {
    for (const name of fix.zones?.possible ?? []) counts.set(name, (counts.get(name) ?? 0) + 1);
  }
  return [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a));
}

const clipped = (name) =>
  name.length * 6.5 > layout.left ? `${name.slice(0, layout.left / 6.5 - 1)}…` : name;

function drawZoneKey(pen, track, hidden) {
  const y = SIZE_HEIGHT + 0.9 * ROW_HEIGHT;
  write(pen, hidden ? `${counted(hidden, "zone")} more` : "zones", 0, y, { font: "600 11px" });
  for (const [place, isInside] of [true, false].entries()) {
    const x = layout.left + 100 * place;
    drawBars(pen, [[x, x + 16]], y, isInside, track.colour);
    write(pen, isInside ? "surely in it" : "possibly", x + 21, y);
  }
}

/** Draw spans of pixels as tall solid bars for a sure verdict, or else as thin pale ones. */
function drawBars(pen, spans, y, isInside, colour) {
  const height = isInside ? 11 : 4;
  const path = new Path2D();
  for (const [from, to] of spans) path.rect(from, y - height / 2, Math.max(to - from, 1), height);
  fill(pen, path, colour, isInside ? 1 : 0.5);
}

function drawZoneRow(pen, track, name, top) {
  const y = top + ROW_HEIGHT / 2;
  write(pen, clipped(name), 0, y, { colour: INK });
  for (const verdict of ["possible", "inside"]) {
    const spans = [];
    let isOpen = false;
    track.fixes.forEach((fix, place) => {
      const next = track.fixes[place + 1];
      const until = next && next.time - fix.time <= track.longGap ? next.time : fix.time;
      const holds = fix.zones[verdict].includes(name);
      if (holds && isOpen) spans.at(-1)[1] = timeX(until);
      else if (holds) spans.push([timeX(fix.time), timeX(until)]);
      isOpen = holds && until > fix.time;
    });
    drawBars(pen, spans, y, verdict === "inside", track.colour);
  }
}

function paintCharts() {
  if (!store.tracks.length) return;
  // The charts lie under the slider, unless that leaves no room for their labels.
  const own = chartCanvas.getBoundingClientRect();
  const slider = byId("slider").getBoundingClientRect();
  layout.width = own.width;
  layout.left = Math.max(slider.left + 8 - own.left, 92);
  layout.right = slider.right - 8 - own.left;
  const height = drawnCharts();
  chartCanvas.style.height = `${height}px`;
  const pen = freshPen(chartCanvas, own.width, height);
  pen.drawImage(chartLayer, 0, 0, own.width, height);
  const x = timeX(state.time);
  stroke(pen, segment([x, 0], [x, height - AXIS_HEIGHT]), INK, { width: 1.5 });
}

export function startCharts() {
  onChange(paintCharts);
  const seek = ({ buttons, offsetX }) => {
    const share = (offsetX - layout.left) / (layout.right - layout.left);
    if (buttons)
      change({ time: store.start + Math.min(Math.max(share, 0), 1) * (store.end - store.start) });
  };
  chartCanvas.onpointerdown = seek;
  chartCanvas.onpointermove = seek;
}
