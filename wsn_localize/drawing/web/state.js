// What the user has chosen, and the redrawing of all parts of the page when that changes.

import { fixAt, hasFailed, store } from "./store.js";

export const state = {
  time: 0,
  playing: false,
  /** The target whose fix is shown in detail, or null. */
  chosen: null,
  word: "",
  onlyFailed: false,
};

const painters = [];
let isDue = false;

/** Have a function called once a frame in which something has changed. */
export function onChange(painter) {
  painters.push(painter);
}

export function change(choices = {}) {
  Object.assign(state, choices);
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    for (const painter of painters) painter();
  });
}

/** Return a function that gives what `compute` does, anew only when the list from `keys` changes. */
export function remembered(keys, compute) {
  let last = null;
  let value;
  return () => {
    const now = keys();
    if (!last || now.some((key, place) => key !== last[place])) value = compute();
    last = now;
    return value;
  };
}

/** Return each target that passes the filters and has a fix by now, with that fix. */
export const present = remembered(
  () => [store.version, state.time, state.word, state.onlyFailed],
  () => {
    const word = state.word.toLowerCase();
    const found = [];
    for (const target of store.targets.values()) {
      const fix = fixAt(target, state.time);
      const passes = fix && (!state.onlyFailed || hasFailed(fix));
      if (passes && (!word || target.id.toLowerCase().includes(word))) found.push({ target, fix });
    }
    return found;
  },
);

export const chosenFix = () => (state.chosen && fixAt(state.chosen, state.time)) ?? null;
