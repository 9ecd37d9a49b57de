// The chosen fix's readings on the map, as rings, wedges and curves. In 3-D they are cut at the fix.

import { camera, isFromAbove, pixelOf, planePoint } from "./camera.js";
import { BAD, cross, fill, pathOf, stroke } from "./pen.js";
import { placeOf, readingsOf } from "./store.js";

const READING = "#33658a";
const MOST_DRAWN = 60;
const DEGREES = 180 / Math.PI;
/** Curves are traced on a grid with cells of so many pixels. */
const TRACE_STEP = 10;

const distance = (a, b) => Math.hypot(...a.map((x, axis) => x - b[axis]));

export function drawReadings(pen, fix) {
  const readings = readingsOf(fix).slice(0, MOST_DRAWN);
  const through = placeOf(fix);
  for (const reading of readings) {
    const { edges, inside } = SHAPES[reading.geometry](reading, through);
    const colour = reading.isWrong ? BAD : READING;
    if (inside && reading.low !== 0)
      fill(pen, inside, colour, Math.min(0.08, 0.35 / readings.length));
    const look = reading.isWrong ? { width: 2, dash: [7, 5] } : { alpha: 0.55 };
    if (edges) stroke(pen, edges, colour, look);
    if (reading.isWrong) stroke(pen, cross(pixelOf(reading.position), 9, false), BAD, { width: 3 });
  }
}

/** Return a number of pixels from a point beyond which nothing is in view. */
function beyondView([x, y]) {
  return Math.hypot(x - camera.width / 2, y - camera.height / 2) + camera.width + camera.height;
}

function ringShape({ position, low, high }, through) {
  const depthAxis = 3 - camera.plane[0] - camera.plane[1];
  const depth = position.length > 2 ? through[depthAxis] - position[depthAxis] : 0;
  const center = pixelOf(position);
  const path = new Path2D();
  for (const radius of [low, high ?? Infinity].filter((each) => each > Math.abs(depth))) {
    const pixels = Math.min(Math.sqrt(radius ** 2 - depth ** 2) * camera.scale, beyondView(center));
    path.moveTo(center[0] + pixels, center[1]);
    path.arc(...center, pixels, 0, 2 * Math.PI);
  }
  return { edges: path, inside: path };
}

function wedgeShape({ position, reference, low, high }) {
  if (!isFromAbove()) return {};
  const apex = pixelOf(position);
  const ahead = Math.atan2(reference[1], reference[0]);
  const path = new Path2D();
  path.moveTo(...apex);
  path.arc(...apex, beyondView(apex), -ahead - high / DEGREES, -ahead - low / DEGREES);
  path.closePath();
  return { edges: path, inside: path };
}

function differenceShape({ position, reference, low, high }, through) {
  const partner = position.map((x, axis) => x + reference[axis]);
  return traced(
    (point) => distance(point, position) - distance(point, partner),
    [low, high],
    through,
  );
}

function elevationShape({ position, low, high }, through) {
  const angle = (point) =>
    DEGREES * Math.asin((point[2] - position[2]) / distance(point, position));
  return traced(angle, [low, high], through);
}

/** Return the curves on which a quantity has some values, in the plane through a point. */
function traced(quantity, levels, through) {
  const point = [...through];
  const nodeAt = (x, y) => {
    [point[camera.plane[0]], point[camera.plane[1]]] = planePoint(x, y);
    return { x, y, value: quantity(point) };
  };
  const columnAt = (x) =>
    Array.from({ length: camera.height / TRACE_STEP + 2 }, (_, row) => nodeAt(x, row * TRACE_STEP));
  const finite = levels.filter((level) => level !== null);
  const segments = [];
  let left = columnAt(0);
  for (let x = TRACE_STEP; x < camera.width + TRACE_STEP; x += TRACE_STEP) {
    const right = columnAt(x);
    for (let row = 1; row < left.length; row++) {
      const corners = [left[row - 1], right[row - 1], right[row], left[row]];
      for (const level of finite) segments.push(crossings(corners, level));
    }
    left = right;
  }
  return { edges: pathOf(segments, false) };
}

/** Return the pixels at which the sides of a cell pass through a level. */
function crossings(corners, level) {
  const found = [];
  corners.forEach((from, place) => {
    const to = corners[(place + 1) % 4];
    const share = (level - from.value) / (to.value - from.value);
    if (share >= 0 && share < 1)
      found.push([from.x + share * (to.x - from.x), from.y + share * (to.y - from.y)]);
  });
  return found;
}

const SHAPES = {
  DISTANCE: ringShape,
  AZIMUTH: wedgeShape,
  DIFFERENCE: differenceShape,
  ELEVATION: elevationShape,
};
