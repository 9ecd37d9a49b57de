// The chosen fix in words: its boxes, its zones, its warnings and its readings.

import { zoomToFix } from "./map.js";
import { chosenFix, onChange, remembered, state } from "./state.js";
import { placeOf, readingsOf, site } from "./store.js";
import {
  ageText,
  byId,
  counted,
  make,
  shortNumber,
  statusText,
  timeText,
  verdictText,
  zoneText,
} from "./text.js";

const MOST_READINGS = 40;
const QUANTITIES = {
  DISTANCE: ["distance", ` ${site.unit}`],
  DIFFERENCE: ["difference", ` ${site.unit}`],
  AZIMUTH: ["bearing", "°"],
  ELEVATION: ["elevation", "°"],
};

export const coverageText = () => `${Number((100 * site.coverage).toPrecision(6))}%`;

const fixTitle = make("h2", {});
const zoomButton = make(
  "button",
  { type: "button", onclick: () => zoomToFix(chosenFix()) },
  "Zoom",
);
const titleBar = make("div", { id: "title" }, fixTitle, zoomButton);

const spansText = (low, high) =>
  low
    .map((end, axis) => `${site.axes[axis].split(" ")[0]} ${end} to ${high[axis]} ${site.unit}`)
    .join("\n");

function facts(fix) {
  const rows = [
    ["Status", statusText(fix)],
    ["Age", site.isLive && ageText(fix.age)],
    [site.isLive ? "Sure box now" : "Sure box", fix.low ? spansText(fix.low, fix.high) : "none"],
    ["Zone", zoneText(fix)],
    [`Likely, ${coverageText()}`, fix.likelyLow && spansText(fix.likelyLow, fix.likelyHigh)],
    ["Likely zone", verdictText(fix.likelyZones)],
    [
      "Best guess",
      fix.best && fix.best.join(", ") + (fix.zones?.best ? `, in ${fix.zones.best}` : ""),
    ],
    ["Outliers", fix.outliers.join(", ")],
    ["In conflict", fix.conflict.join(", ")],
    ["Warnings", fix.warnings.join("\n")],
  ];
  const given = rows.filter(([, text]) => text);
  return make(
    "dl",
    {},
    ...given.flatMap(([name, text]) => [make("dt", {}, name), make("dd", {}, text)]),
  );
}

function readingRow({ anchor, geometry, low, high, count, spikes, isWrong }) {
  const [quantity, unit] = QUANTITIES[geometry];
  const [from, to] = [low, high].map((end) => (Number.isFinite(end) ? shortNumber(end) : "any"));
  const span =
    geometry === "AZIMUTH" ? `${shortNumber(high - low)}° wide` : `${from} to ${to}${unit}`;
  const remark = isWrong ? "✕ does not fit" : spikes ? counted(spikes, "spike") : "";
  return make(
    "tr",
    { className: isWrong ? "bad" : "" },
    ...[anchor, `${quantity} ${span}`, remark || (count > 1 ? counted(count, "reading") : "")].map(
      (text) => make("td", {}, text),
    ),
  );
}

function readingList(fix) {
  const readings = readingsOf(fix);
  if (!readings.length)
    return [make("p", { className: "quiet" }, "The page has no readings of this fix.")];
  const more =
    readings.length > MOST_READINGS ? ` These are ${MOST_READINGS} of ${readings.length}.` : "";
  return [
    make("table", { id: "readings" }, ...readings.slice(0, MOST_READINGS).map(readingRow)),
    make("p", { className: "quiet" }, `What each anchor allows, as drawn on the map.${more}`),
  ];
}

const paintDetails = remembered(
  () => [state.chosen, chosenFix()],
  () => {
    const fix = chosenFix();
    const panel = byId("details");
    if (!fix) {
      const hint = state.chosen
        ? "This target has no fix yet."
        : "Choose a target to see its readings.";
      panel.replaceChildren(make("p", { className: "quiet" }, hint));
      return;
    }
    fixTitle.textContent = fix.time === null ? fix.id : `${fix.id} at ${timeText(fix.time)}`;
    zoomButton.disabled = !placeOf(fix);
    // The title stays in place, so that its button keeps the focus.
    if (!titleBar.isConnected) panel.replaceChildren(titleBar);
    while (titleBar.nextSibling) titleBar.nextSibling.remove();
    panel.append(facts(fix), ...readingList(fix));
  },
);

export function startDetails() {
  onChange(paintDetails);
}
