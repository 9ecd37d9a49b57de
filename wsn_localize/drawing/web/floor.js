// The part of the map that stands still: the grid, the background, the zones and the anchors.

import {
  camera,
  cameraKeys,
  isFromAbove,
  isInView,
  pixelOf,
  pixelX,
  pixelY,
  planePoint,
} from "./camera.js";
import {
  FAINT,
  fill,
  freshPen,
  INK,
  pathOf,
  QUIET,
  segment,
  stroke,
  thinned,
  write,
} from "./pen.js";
import { change, remembered } from "./state.js";
import { site } from "./store.js";
import { ticks } from "./text.js";

const MOST_ANCHORS = 2000;
const MOST_NAMES = 40;

const picture = new Image();
if (site.background) {
  picture.onload = () => change();
  picture.src = site.background.url;
}
const floorCanvas = document.createElement("canvas");

/** Return a canvas with the floor, which is drawn anew only if the view has changed. */
export const floorLayer = remembered(
  () => [...cameraKeys(), picture.complete, devicePixelRatio, site.positions],
  () => {
    const pen = freshPen(floorCanvas, camera.width, camera.height);
    const grid = gridLines();
    for (const line of grid) stroke(pen, segment(...line.ends), FAINT);
    drawPicture(pen);
    const outlines = site.zones.map(zoneOutline).filter(Boolean);
    for (const { path } of outlines) {
      fill(pen, path, "#7d9bb8", site.background ? 0.06 : 0.12);
      stroke(pen, path, QUIET, { alpha: 0.8 });
    }
    const links = site.links.filter((ends) => ends.some((end) => isInView(end)));
    const segments = thinned(links, 2 * MOST_ANCHORS).map((ends) => ends.map(pixelOf));
    stroke(pen, pathOf(segments, false), QUIET, { alpha: 0.25 });
    drawZoneNames(pen, outlines);
    drawAnchors(pen);
    drawAxes(pen, grid);
    return floorCanvas;
  },
);

/** Return the points that the first view must show of the floor. */
export function floorCorners() {
  const { background, positions, zones } = site;
  const height = positions[0]?.[2] ?? 0;
  const corners = zones.flatMap(({ rings, bottom, top }) =>
    rings[0].flatMap((vertex) => [
      [...vertex, bottom ?? height],
      [...vertex, top ?? height],
    ]),
  );
  if (background) corners.push([...background.min, height], [...background.max, height]);
  return corners;
}

function gridLines() {
  const [left, top] = planePoint(0, 0);
  const [right, bottom] = planePoint(camera.width, camera.height);
  const across = ticks(left, right, camera.width / 90);
  const up = ticks(bottom, top, camera.height / 90);
  return [
    ...across.values.map((value) => ({
      ends: [
        [pixelX(value), 0],
        [pixelX(value), camera.height],
      ],
      label: [
        value.toFixed(across.decimals),
        pixelX(value),
        camera.height - 9,
        { align: "center" },
      ],
      hasRoom: pixelX(value) > 30 && pixelX(value) < camera.width - 90,
    })),
    ...up.values.map((value) => ({
      ends: [
        [0, pixelY(value)],
        [camera.width, pixelY(value)],
      ],
      label: [value.toFixed(up.decimals), 6, pixelY(value)],
      hasRoom: pixelY(value) > 28 && pixelY(value) < camera.height - 22,
    })),
  ];
}

function drawAxes(pen, grid) {
  for (const line of grid) if (line.hasRoom) write(pen, ...line.label);
  const [across, up] = camera.plane.map((axis) => site.axes[axis]);
  write(pen, across, camera.width - 8, camera.height - 9, { align: "right", font: "600 11px" });
  write(pen, up, 6, 12, { font: "600 11px" });
}

function drawPicture(pen) {
  if (!(picture.naturalWidth && isFromAbove())) return;
  const [left, bottom] = pixelOf(site.background.min);
  const [right, top] = pixelOf(site.background.max);
  pen.globalAlpha = 0.75;
  pen.imageSmoothingQuality = "high";
  pen.drawImage(picture, left, top, right - left, bottom - top);
  pen.globalAlpha = 1;
}

/** Return a zone's path, width and place for its name, in pixels. From the side it needs heights. */
function zoneOutline({ name, rings, label, bottom, top }) {
  const xs = rings[0].map((vertex) => pixelX(vertex[camera.plane[0]]));
  const left = xs.reduce((least, x) => Math.min(least, x));
  const right = xs.reduce((most, x) => Math.max(most, x));
  if (isFromAbove()) {
    const path = pathOf(
      rings.map((ring) => ring.map(pixelOf)),
      true,
    );
    return { name, path, width: right - left, label: pixelOf(label) };
  }
  if (bottom === null || top === null) return null;
  const path = new Path2D();
  path.rect(left, pixelY(top), right - left, pixelY(bottom) - pixelY(top));
  return { name, path, width: right - left, label: [(left + right) / 2, pixelY(top) + 12] };
}

/** Write the names that fit. One that would run into another, or an anchor, goes below it. */
function drawZoneNames(pen, outlines) {
  const anchors = site.positions.length <= MOST_NAMES ? site.positions.map(pixelOf) : [];
  const taken = anchors.flatMap(([x, y]) => [y, y + 14].map((line) => ({ x, y: line, half: 12 })));
  for (const { name, width, label } of outlines) {
    const [x, top] = label;
    const half = 3.2 * name.length;
    if (width < 1.4 * half || x < 0 || x > camera.width || top < 0 || top > camera.height) continue;
    const clashes = (y) =>
      taken.some(
        (other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 13,
      );
    const y = [top, top + 14, top + 28].find((each) => !clashes(each));
    if (y === undefined) continue;
    taken.push({ x, y, half });
    write(pen, name, x, y, { align: "center", font: "italic 12px", colour: "#3d4956" });
  }
}

function drawAnchors(pen) {
  const inView = [...site.anchors.keys()].filter((anchor) => isInView(site.positions[anchor]));
  const size = inView.length > 200 ? 2.5 : 6;
  for (const anchor of thinned(inView, MOST_ANCHORS)) {
    const [x, y] = pixelOf(site.positions[anchor]);
    const corners = [
      [x, y - size],
      [x + size, y + 0.8 * size],
      [x - size, y + 0.8 * size],
    ];
    stroke(pen, pathOf([corners], true), "#fff", { width: 2 });
    fill(pen, pathOf([corners], true), INK);
    if (inView.length <= MOST_NAMES)
      write(pen, site.anchors[anchor], x, y + 14, { align: "center", colour: INK });
  }
}
