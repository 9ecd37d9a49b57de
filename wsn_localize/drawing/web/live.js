// The live map: fixes from the server's events, and a clock by which silent tags' boxes grow.

import { change, state } from "./state.js";
import { addBatch, clearStore, site, trimStore } from "./store.js";

const TICK_MILLISECONDS = 100;
const RETRY_MILLISECONDS = 1000;
/** The server sends something each second, so it is gone if nothing has come for this long. */
const LONGEST_SILENCE = 5;

/** How far the server's clock is ahead of this one. The quickest event shows it best. */
let serverAhead = null;
let lastEvent = 0;

const ownSeconds = () => Date.now() / 1000;
const tick = () => change({ time: ownSeconds() + (serverAhead ?? 0) });

export const isConnected = () => ownSeconds() - lastEvent < LONGEST_SILENCE;

function listen() {
  const events = new EventSource("events");
  let isFirst = true;
  events.onmessage = (event) => {
    const { now, anchors, batches } = JSON.parse(event.data);
    lastEvent = ownSeconds();
    serverAhead = Math.max(isFirst ? -Infinity : serverAhead, now - lastEvent);
    const chosenId = state.chosen?.id;
    if (isFirst) clearStore();
    isFirst = false;
    Object.assign(site, anchors);
    batches.forEach(addBatch);
    state.chosen = trimStore().get(chosenId) ?? null;
    tick();
  };
  events.onerror = () => {
    events.close();
    lastEvent = 0;
    setTimeout(listen, RETRY_MILLISECONDS);
  };
}

export function startLive() {
  listen();
  setInterval(tick, TICK_MILLISECONDS);
  document.addEventListener("visibilitychange", tick);
}
