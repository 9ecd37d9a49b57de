// The site and its fixes. Batches of fixes can be added at any time, as from a live stream.

const COLOURS = ["#c43c00", "#0b6cb8", "#007a5a", "#a8457f", "#8a6500", "#4f4fb5"];
/** A track counts as lost if no fix has come for so many of its usual steps. */
const LONG_GAP = 20;
/** On the live map, a tag counts as silent after so many seconds. */
const SILENCE = 2;
/** Its box is grown for so many seconds more, as it stays on the screen until the next drawing. */
const LEAD = 0.15;
const MOST_LIVE_TARGETS = 1000;
const MOST_LIVE_FIXES = 25;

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
    if (!site.isLive) track.fixes.sort((a, b) => a.time - b.time);
    const recent = track.fixes.slice(-100);
    const steps = recent.slice(1).map((fix, place) => fix.time - recent[place].time);
    track.longGap = LONG_GAP * (steps.sort((a, b) => a - b)[steps.length >> 1] ?? Infinity);
  }
  store.version++;
}

export function clearStore() {
  store.targets.clear();
  Object.assign(store, { tracks: [], fixCount: 0, failedCount: 0, version: store.version + 1 });
}

/** Let go of old fixes, and of the targets that have been silent longest. Return the targets. */
export function trimStore() {
  const targets = [...store.targets.values()];
  targets.sort((a, b) => b.fixes.at(-1).moment - a.fixes.at(-1).moment);
  targets.forEach((target, place) => {
    const kept = place < MOST_LIVE_TARGETS ? MOST_LIVE_FIXES : 0;
    for (const fix of target.fixes.splice(0, target.fixes.length - kept)) tally(fix, -1);
    if (!kept) store.targets.delete(target.id);
  });
  store.tracks = store.tracks.filter((track) => track.fixes.length);
  return store.targets;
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
  if (!target.moves || site.isLive) return target.fixes.length - 1;
  let low = -1;
  let high = target.fixes.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (target.fixes[middle].time <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** Return a target's fix at a time. On the live map that is its last one, with the box grown. */
export function fixAt(target, time) {
  const fix = target.fixes[placeAt(target, time)];
  if (!site.isLive) return fix;
  if (target.grown?.measured !== fix || target.grown.shownAt !== time) {
    target.grown = grown(fix, time);
  }
  return target.grown;
}

/** Return a fix as it stands at a later time: its box holds wherever the target can have gone. */
function grown(fix, time) {
  const age = Math.max(time - fix.moment, 0);
  const reach = fix.speed * (age + LEAD);
  const [least, most] = site.area ?? [[], []];
  const outward = (round, number) => round(number * 1000) / 1000;
  const lower = (end, axis) => Math.max(outward(Math.floor, end - reach), least[axis] ?? -Infinity);
  const upper = (end, axis) => Math.min(outward(Math.ceil, end + reach), most[axis] ?? Infinity);
  const now = { ...fix, measured: fix, shownAt: time, age, isSilent: reach > 0 && age > SILENCE };
  if (reach && fix.low) {
    now.low = fix.low.map(lower);
    now.high = fix.high.map(upper);
    now.size = diagonal(now.low, now.high);
  }
  if (now.isSilent) Object.assign(now, { likelyLow: null, likelyHigh: null, likelyZones: null });
  return now;
}

export const isStale = (target, fix, time) =>
  site.isLive ? fix.isSilent : target.moves && time - fix.time > target.longGap;

/** Return what each anchor allows for a fix. Those that the result blames come first. */
export function readingsOf(fix) {
  const blamed = [...fix.outliers, ...fix.conflict];
  const places = Array.from({ length: fix.readingCount }, (_, place) => fix.firstReading + place);
  return places
    .map((place) => rowOf(fix.readings, place))
    .map((reading) => ({ ...reading, isWrong: blamed.includes(reading.anchor) }))
    .sort((a, b) => b.isWrong - a.isWrong);
}

/** Return where to mark a fix: at its best guess, or else at whatever is known of it. */
export function placeOf(fix) {
  const known = fix.best ?? fix.low ?? fix.likelyLow ?? fix.truth;
  return known ?? (fix.readingCount ? cell(fix.readings.position, fix.firstReading) : null);
}
