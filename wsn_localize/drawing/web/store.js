// The site and its fixes. Batches of fixes can be added at any time, as from a live stream.

const COLOURS = ["#c43c00", "#0b6cb8", "#007a5a", "#a8457f", "#8a6500", "#4f4fb5"];
/** A track counts as lost if no fix has come for so many of its usual steps. */
const LONG_GAP = 20;

export const data = JSON.parse(document.getElementById("data").textContent);
export const site = data.site;
export const store = {
  /** Each target by its id, with its fixes in order of time. */
  targets: new Map(),
  tracks: [],
  start: Infinity,
  end: -Infinity,
  fixCount: 0,
  failedCount: 0,
  hasTruth: false,
  /** It rises with each batch, so that a drawing can tell when it is out of date. */
  version: 0,
};

const cell = (column, row) => (column.codes ? column.values[column.codes[row]] : column[row]);

function rowOf(columns, row) {
  const record = {};
  for (const name in columns) record[name] = cell(columns[name], row);
  return record;
}

const diagonal = (low, high) => low && Math.hypot(...high.map((end, axis) => end - low[axis]));

export const hasFailed = (fix) => fix.status !== "ok" || fix.holds === false;

/** Add a batch of fixes. A target that stands still keeps only its latest one. */
export function addBatch({ fixes, readings }) {
  const changed = new Set();
  for (let row = 0; row < fixes.time.length; row++) {
    const fix = rowOf(fixes, row);
    fix.readings = readings;
    fix.size = diagonal(fix.low, fix.high);
    fix.likelySize = diagonal(fix.likelyLow, fix.likelyHigh);
    const target = targetOf(fix);
    if (target.moves) {
      store.start = Math.min(store.start, fix.time);
      store.end = Math.max(store.end, fix.time);
      changed.add(target);
    } else if (target.fixes.length) {
      tally(target.fixes.pop(), -1);
    }
    target.fixes.push(fix);
    tally(fix, 1);
    store.hasTruth ||= fix.truth !== null;
  }
  for (const track of changed) {
    track.fixes.sort((a, b) => a.time - b.time);
    const recent = track.fixes.slice(-100);
    const steps = recent.slice(1).map((fix, place) => fix.time - recent[place].time);
    track.longGap = LONG_GAP * (steps.sort((a, b) => a - b)[steps.length >> 1] ?? Infinity);
  }
  store.version++;
}

function tally(fix, change) {
  store.fixCount += change;
  if (hasFailed(fix)) store.failedCount += change;
}

function targetOf(fix) {
  if (!store.targets.has(fix.id)) {
    const moves = fix.time !== null;
    const colour = COLOURS[moves ? store.tracks.length % COLOURS.length : 0];
    const target = { id: fix.id, moves, colour, fixes: [] };
    store.targets.set(fix.id, target);
    if (moves) store.tracks.push(target);
  }
  return store.targets.get(fix.id);
}

/** Return the place of a target's last fix up to a time, or -1 if it has had none. */
export function placeAt(target, time) {
  if (!target.moves) return 0;
  let low = -1;
  let high = target.fixes.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (target.fixes[middle].time <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

export const fixAt = (target, time) => target.fixes[placeAt(target, time)];

export const isStale = (target, fix, time) => target.moves && time - fix.time > target.longGap;

/** Return a fix's readings. Each one's `slack` includes how far the target can have moved. */
export function readingsOf(fix) {
  return Array.from({ length: fix.readingCount }, (_, place) => {
    const reading = rowOf(fix.readings, fix.firstReading + place);
    reading.age = fix.time === null ? 0 : Math.abs(reading.time - fix.time);
    reading.slack += fix.speed * reading.age;
    reading.isWrong =
      fix.outliers.includes(reading.anchor) || fix.conflict.includes(reading.anchor);
    return reading;
  });
}

/** Return where to mark a fix: at its best guess, or else at whatever is known of it. */
export function placeOf(fix) {
  const known = fix.best ?? fix.low ?? fix.likelyLow ?? fix.truth;
  return known ?? (fix.readingCount ? cell(fix.readings.position, fix.firstReading) : null);
}
