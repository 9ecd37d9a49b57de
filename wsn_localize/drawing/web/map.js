// The map: its layers in order, and panning, zooming and picking by pointer or by keyboard.

import { camera, frame, pan, pixelOf, zoom } from "./camera.js";
import { floorCorners, floorLayer } from "./floor.js";
import { freshPen, thinned } from "./pen.js";
import { drawReadings } from "./readings.js";
import { change, chosenFix, onChange, present, state } from "./state.js";
import { placeOf, site, store } from "./store.js";
import { drawTargets } from "./targets.js";
import { byId, countText } from "./text.js";

const PICK_PIXELS = 18;
const mapCanvas = byId("map");
/** Until the user moves the view, it keeps everything in sight. */
let showsAll = true;
let framedVersion = null;

function paintMap() {
  const { width, height } = mapCanvas.getBoundingClientRect();
  const isResized = width !== camera.width || height !== camera.height;
  Object.assign(camera, { width, height });
  if (showsAll && (isResized || framedVersion !== store.version)) frameAll();
  const pen = freshPen(mapCanvas, width, height);
  pen.drawImage(floorLayer(), 0, 0, width, height);
  if (chosenFix()) drawReadings(pen, chosenFix().measured ?? chosenFix());
  const { drawn, inView } = drawTargets(pen);
  const thinning = `${countText(drawn)} of the ${countText(inView)} targets in view are drawn; zoom in for more.`;
  byId("thinned").textContent = drawn < inView ? thinning : "";
}

function frameAll() {
  const targets = thinned([...store.targets.values()], 5000);
  const fixes = targets.flatMap((target) =>
    thinned(target.fixes, Math.ceil(5000 / targets.length)),
  );
  const marks = fixes.flatMap((fix) =>
    fix.time === null && fix.low ? [fix.low, fix.high] : [placeOf(fix)],
  );
  frame([...site.positions, ...floorCorners(), ...marks.filter(Boolean)], 0.88);
  framedVersion = store.version;
}

function moveView(move) {
  move();
  showsAll = false;
  change();
}

function showAll() {
  showsAll = true;
  framedVersion = null;
  change();
}

export function zoomToFix(fix) {
  const corners = [fix.low, fix.high, fix.likelyLow, fix.likelyHigh, placeOf(fix)];
  moveView(() => frame(corners.filter(Boolean), 0.4));
}

/** Choose the target that is marked nearest to a pixel, or else one whose box lies around it. */
function pick(x, y) {
  let chosen = null;
  let least = Infinity;
  for (const { target, fix } of present()) {
    if (!placeOf(fix)) continue;
    const [markX, markY] = pixelOf(placeOf(fix));
    const away = Math.hypot(markX - x, markY - y);
    const [[left, bottom], [right, top]] = [fix.low, fix.high].map((end) =>
      end ? pixelOf(end) : [],
    );
    const isHit = away < PICK_PIXELS || (left <= x && x <= right && top <= y && y <= bottom);
    if (isHit && away < least) {
      chosen = target;
      least = away;
    }
  }
  change({ chosen });
}

function listenToPointers() {
  const pointers = new Map();
  let travelled = 0;
  mapCanvas.onpointerdown = (event) => {
    mapCanvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    if (pointers.size === 1) travelled = 0;
  };
  mapCanvas.onpointermove = ({ pointerId, offsetX, offsetY }) => {
    if (!pointers.has(pointerId)) return;
    const [x, y] = pointers.get(pointerId);
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    pointers.set(pointerId, [offsetX, offsetY]);
    travelled += Math.hypot(offsetX - x, offsetY - y);
    const apart = (across, down) => Math.hypot(across - other[0], down - other[1]) || 1;
    if (other) moveView(() => zoom(apart(offsetX, offsetY) / apart(x, y), ...other));
    else if (travelled > 4) moveView(() => pan(offsetX - x, offsetY - y));
  };
  mapCanvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  mapCanvas.onpointerup = (event) => {
    if (pointers.delete(event.pointerId) && travelled <= 4) pick(event.offsetX, event.offsetY);
  };
  const wheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    moveView(() => zoom(Math.exp(-pixels / 400), event.offsetX, event.offsetY));
  };
  mapCanvas.addEventListener("wheel", wheel, { passive: false });
}

const MAP_KEYS = {
  ArrowLeft: () => moveView(() => pan(60, 0)),
  ArrowRight: () => moveView(() => pan(-60, 0)),
  ArrowUp: () => moveView(() => pan(0, 60)),
  ArrowDown: () => moveView(() => pan(0, -60)),
  "+": () => moveView(() => zoom(1.5)),
  "=": () => moveView(() => zoom(1.5)),
  "-": () => moveView(() => zoom(1 / 1.5)),
  0: showAll,
};

export function startMap() {
  onChange(paintMap);
  new ResizeObserver(() => change()).observe(mapCanvas);
  listenToPointers();
  mapCanvas.onkeydown = (event) => {
    if (!MAP_KEYS[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    MAP_KEYS[event.key]();
  };
  document.addEventListener(
    "keydown",
    ({ key }) => key === "Escape" && state.chosen && change({ chosen: null }),
  );
  byId("zoom-in").onclick = MAP_KEYS["+"];
  byId("zoom-out").onclick = MAP_KEYS["-"];
  byId("zoom-all").onclick = showAll;
  byId("plane").hidden = site.axes.length < 3;
  byId("plane").oninput = (event) => {
    camera.plane = [...event.target.value].map(Number);
    showAll();
  };
}
