// Play, pause and the time slider.

import { change, onChange, state } from "./state.js";
import { placeAt, store } from "./store.js";
import { byId, clockText } from "./text.js";

const PACES = [0.2, 1, 5, 20, 100, 1000, 10000];
/** At first, playing the whole log takes at most so many seconds. */
const LONGEST_PLAY = 90;

let lastFrame = null;

function paintClock() {
  byId("clock").hidden = !store.tracks.length;
  if (!store.tracks.length) return;
  const slider = byId("slider");
  slider.max = store.end - store.start;
  slider.value = state.time - store.start;
  slider.ariaValueText = clockText(state.time, 1);
  byId("now").textContent = clockText(state.time, 1);
  byId("play").textContent = state.playing ? "Pause" : "Play";
  if (state.playing) advance();
}

function advance() {
  const now = performance.now();
  const time = state.time + ((now - lastFrame) / 1000) * Number(byId("pace").value);
  lastFrame = now;
  // This waits until all parts have been painted for the present time.
  queueMicrotask(() => change({ time: Math.min(time, store.end), playing: time < store.end }));
}

function togglePlay() {
  lastFrame = performance.now();
  const isOver = !state.playing && state.time >= store.end;
  change({ playing: !state.playing, time: isOver ? store.start : state.time });
}

/** Go to the next or the previous fix of the chosen track, or else of any. `way` is 1 or -1. */
function stepBy(way) {
  let nearest = way > 0 ? store.end : store.start;
  for (const track of state.chosen?.moves ? [state.chosen] : store.tracks) {
    const place = placeAt(track, state.time);
    const isBetween = track.fixes[place]?.time < state.time;
    const fix = track.fixes[way < 0 && isBetween ? place : place + way];
    if (fix && way * fix.time < way * nearest) nearest = fix.time;
  }
  change({ time: nearest, playing: false });
}

export function startClock() {
  onChange(paintClock);
  const usual = PACES.find((pace) => pace >= 1 && store.end - store.start <= pace * LONGEST_PLAY);
  byId("pace").append(
    ...PACES.map((pace) => new Option(`${pace}×`, pace, false, pace === (usual ?? PACES.at(-1)))),
  );
  byId("play").onclick = togglePlay;
  const slider = byId("slider");
  slider.oninput = () => {
    const isAtTheEnd = slider.valueAsNumber >= Number(slider.max) * (1 - 1e-9);
    change({ time: isAtTheEnd ? store.end : store.start + slider.valueAsNumber });
  };
  slider.onkeydown = (event) => {
    const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!way && event.key !== " ") return;
    event.preventDefault();
    if (way) stepBy(way);
    else togglePlay();
  };
}
