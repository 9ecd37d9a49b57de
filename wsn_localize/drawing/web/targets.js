// The targets on the map, at one moment: each with its box, likely region, best guess and trail.

import { isFromAbove, isInView, pixelOf } from "./camera.js";
import { BAD, cross, fill, INK, pathOf, segment, stroke, thinned, write } from "./pen.js";
import { chosenFix, present, state } from "./state.js";
import { hasFailed, isStale, placeAt, placeOf } from "./store.js";
import { ageText } from "./text.js";

const MOST_BOXES = 1000;
const MOST_LABELS = 40;
const TRAIL_FIXES = 20;
/** A likely region's vertices are letters from this one on, which count pixels of its box. */
const FIRST_LETTER = "?".charCodeAt(0);
const LIKELY_PIXELS = 64;

/** Draw the targets in view, the failed ones first if they are too many. Return both counts. */
export function drawTargets(pen) {
  const good = [];
  const failed = [];
  for (const each of present()) {
    const place = placeOf(each.fix);
    if (place && isInView(each.fix.low ?? place, each.fix.high ?? place)) {
      (hasFailed(each.fix) ? failed : good).push(each);
    }
  }
  const drawn = [
    ...thinned(good, Math.max(MOST_BOXES - failed.length, 100)),
    ...thinned(failed, MOST_BOXES),
  ];
  const areFew = drawn.length <= MOST_LABELS;
  for (const { target, fix } of drawn)
    if (target !== state.chosen) drawTarget(pen, target, fix, areFew);
  if (chosenFix() && placeOf(chosenFix())) drawTarget(pen, state.chosen, chosenFix(), true);
  return { drawn: drawn.length, inView: good.length + failed.length };
}

function boxPath(low, high) {
  const [left, bottom] = pixelOf(low);
  const [right, top] = pixelOf(high);
  const path = new Path2D();
  path.rect(left, top, right - left, bottom - top);
  return path;
}

function likelyPath({ likelyLow, likelyHigh, likelyRings }) {
  if (!(likelyRings.length && isFromAbove())) return boxPath(likelyLow, likelyHigh);
  const coordinate = (text, place, axis) => {
    const share = (text.charCodeAt(2 * place + axis) - FIRST_LETTER) / LIKELY_PIXELS;
    return likelyLow[axis] + share * (likelyHigh[axis] - likelyLow[axis]);
  };
  const ringOf = (text) =>
    Array.from({ length: text.length / 2 }, (_, place) =>
      pixelOf([coordinate(text, place, 0), coordinate(text, place, 1)]),
    );
  return pathOf(likelyRings.map(ringOf), true);
}

function drawTarget(pen, target, fix, inFull) {
  const colour = hasFailed(fix) ? BAD : target.colour;
  const isOld = isStale(target, fix, state.time);
  const alpha = isOld ? 0.3 : 1;
  const [x, y] = pixelOf(placeOf(fix));
  if (target.moves && inFull) drawTrail(pen, target, alpha);
  if (fix.low) {
    const box = boxPath(fix.low, fix.high);
    const width = target === state.chosen ? 3 : inFull ? 1.8 : 0.8;
    if (inFull) fill(pen, box, colour, 0.06 * alpha);
    const strength = fix.isSilent ? 0.8 : alpha; // a box that has grown is as sure as a fresh one
    const dash = fix.isSilent ? [6, 4] : [];
    stroke(pen, box, colour, { width, dash, alpha: inFull ? strength : 0.7 * strength });
  }
  if (fix.likelyLow) {
    const likely = likelyPath(fix);
    fill(pen, likely, colour, 0.35 * alpha);
    if (inFull) stroke(pen, likely, colour, { dash: [2, 2], alpha });
  }
  if (fix.best) {
    const dot = new Path2D();
    dot.arc(x, y, inFull ? 3 : 1.5, 0, 2 * Math.PI);
    if (inFull) stroke(pen, dot, "#fff", { width: 2, alpha });
    fill(pen, dot, colour, alpha);
  }
  if (hasFailed(fix)) stroke(pen, cross([x, y], 6, false), BAD, { width: 2.5, alpha });
  if (!inFull) return;
  if (fix.truth) stroke(pen, cross(pixelOf(fix.truth), 4, true), INK, { width: 1.2, alpha });
  const top = Math.max(fix.high ? Math.min(pixelOf(fix.high)[1], y - 4) : y - 6, 20);
  const remark = fix.isSilent ? ` (${ageText(fix.age)} ago)` : isOld ? " (lost)" : "";
  write(pen, target.id + remark, x, top - 9, {
    colour,
    align: "center",
    font: "600 12px",
  });
}

/** Draw the line through a track's last best guesses, which fades with their age. */
function drawTrail(pen, track, alpha) {
  const last = placeAt(track, state.time);
  for (let place = Math.max(1, last - TRAIL_FIXES + 1); place <= last; place++) {
    const [from, to] = [track.fixes[place - 1], track.fixes[place]];
    if (!(from.best && to.best) || to.time - from.time > track.longGap) continue;
    const freshness = 1 - (last - place) / TRAIL_FIXES;
    const step = segment(pixelOf(from.best), pixelOf(to.best));
    stroke(pen, step, track.colour, { width: 2.2, alpha: 0.8 * freshness * alpha });
  }
}
