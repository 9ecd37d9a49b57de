// The page's start. `wsnPage.add(batch)` shows more fixes, in the form that `page_data.py` writes.

import { camera } from "./camera.js";
import { startCharts } from "./charts.js";
import { startClock } from "./clock.js";
import { coverageText, startDetails } from "./details.js";
import { isConnected, startLive } from "./live.js";
import { startMap } from "./map.js";
import { change, onChange, present, state } from "./state.js";
import { addBatch, data, site, store } from "./store.js";
import { startTable } from "./table.js";
import { byId, counted, countText } from "./text.js";

/** Show some more fixes. If the clock stands at the end of the log, it moves on with them. */
function add(batch) {
  const isAtTheEnd = state.time >= store.end;
  addBatch(batch);
  change(isAtTheEnd && store.tracks.length ? { time: store.end } : {});
}

function paintHeadline() {
  const zones = new Set(site.zones.map((zone) => zone.name)).size;
  const parts = [
    site.isLive && (isConnected() ? "live" : "not connected"),
    counted(store.targets.size, "target"),
    !site.isLive && store.tracks.length && counted(store.fixCount, "fix", "fixes"),
    !site.isLive && store.failedCount && `${countText(store.failedCount)} failed`,
    counted(site.anchors.length, "anchor"),
    zones && counted(zones, "zone"),
  ];
  byId("headline").textContent = parts.filter(Boolean).join(" · ");
  byId("legend-truth").hidden = !store.hasTruth;
  byId("legend-failed").hidden = !(store.failedCount || state.chosen);
}

data.batches.forEach(add);
if (store.targets.size === 1) [state.chosen] = store.targets.values();
byId("summary").textContent = site.summary;
byId("legend-likely").hidden = !site.coverage;
byId("legend-likely").lastChild.textContent = `likely region: holds in ${coverageText()} of fixes`;
onChange(paintHeadline);
byId("summary").parentNode.hidden = Boolean(site.isLive);
if (site.isLive) {
  startLive();
} else {
  startClock();
  startCharts();
}
startMap();
startTable();
startDetails();
change();
window.wsnPage = { add, camera, present };
