// The table of the targets at the present moment, with its filters and its sorting.

import { change, onChange, present, remembered, state } from "./state.js";
import { hasFailed, isStale, site, store } from "./store.js";
import {
  ageText,
  byId,
  counted,
  countText,
  make,
  shortNumber,
  statusText,
  zoneText,
} from "./text.js";

const MOST_LISTED = 100;
const collator = new Intl.Collator("en", { numeric: true });

const STALE = site.isLive ? "silent" : "lost";
const statusOf = ({ target, fix }) => (isStale(target, fix, state.time) ? STALE : statusText(fix));
const AGE = { title: "Age", text: ({ fix }) => ageText(fix.age), number: ({ fix }) => fix.age };
const COLUMNS = [
  { title: "Target", text: ({ target }) => target.id },
  { title: "Status", text: statusOf },
  {
    title: "Size",
    text: ({ fix }) => (fix.low ? `${shortNumber(fix.size)} ${site.unit}` : "–"),
    number: ({ fix }) => fix.size ?? Number.MAX_VALUE,
  },
  ...(site.isLive ? [AGE] : []),
  ...(site.zones.length ? [{ title: "Zone", text: ({ fix }) => zoneText(fix) }] : []),
];
/** With no column, the failed targets come first. */
const sorting = { column: null, way: 1 };
let listed = [];

const sortedRows = remembered(
  () => [present(), sorting.column, sorting.way],
  () => {
    const { column, way } = sorting;
    const keyOf = column ? (column.number ?? column.text) : ({ fix }) => (hasFailed(fix) ? 0 : 1);
    const compare = column && !column.number ? collator.compare : (a, b) => a - b;
    const keyed = present().map((row) => [keyOf(row), row]);
    return keyed
      .sort((a, b) => way * compare(a[0], b[0]))
      .slice(0, MOST_LISTED)
      .map(([, row]) => row);
  },
);

/** Rows are filled in anew and not made anew, so that the focus stays while the page plays. */
function paintTable() {
  const body = byId("targets").tBodies[0];
  listed = sortedRows();
  while (body.rows.length > listed.length) body.lastChild.remove();
  while (body.rows.length < listed.length) body.append(emptyRow());
  listed.forEach((row, place) => {
    const line = body.rows[place];
    const button = line.querySelector("button");
    line.classList.toggle("chosen", row.target === state.chosen);
    line.cells[1].classList.toggle("bad", hasFailed(row.fix));
    button.ariaPressed = row.target === state.chosen;
    button.style.color = row.target.moves ? row.target.colour : "";
    COLUMNS.forEach((column, number) => {
      const holder = number ? line.cells[number] : button;
      if (holder.textContent !== column.text(row)) holder.textContent = column.text(row);
    });
  });
  const count = present().length;
  const isCut = count > listed.length;
  byId("listed").textContent = isCut
    ? `The first ${MOST_LISTED} of ${countText(count)} targets.`
    : "";
  byId("next-failure").hidden = site.isLive || !(store.tracks.length && store.failedCount);
  byId("next-failure").textContent =
    `Go to the next of ${counted(store.failedCount, "failed fix", "failed fixes")}`;
}

function emptyRow() {
  const cells = COLUMNS.map((column) => make("td", { className: column.number ? "number" : "" }));
  cells[0].append(make("button", { type: "button" }));
  const line = make("tr", {}, ...cells);
  line.onclick = () => {
    const { target } = listed[line.sectionRowIndex];
    change({ chosen: target === state.chosen ? null : target });
  };
  return line;
}

function sortBy(column, heading) {
  sorting.way = sorting.column === column ? -sorting.way : 1;
  sorting.column = column;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sorting.way > 0 ? "ascending" : "descending");
  change();
}

/** Choose the first failed fix of a track after the present moment, or else the first of all. */
function goToNextFailure() {
  const failures = store.tracks.flatMap((chosen) =>
    chosen.fixes.filter(hasFailed).map(({ time }) => ({ chosen, time })),
  );
  failures.sort((a, b) => a.time - b.time);
  change({ playing: false, ...(failures.find(({ time }) => time > state.time) ?? failures[0]) });
}

export function startTable() {
  onChange(paintTable);
  for (const column of COLUMNS) {
    const button = make("button", { type: "button" }, column.title);
    const heading = byId("targets").tHead.rows[0].appendChild(make("th", { scope: "col" }, button));
    button.onclick = () => sortBy(column, heading);
  }
  byId("find").oninput = (event) => change({ word: event.target.value });
  byId("only-failed").oninput = (event) => change({ onlyFailed: event.target.checked });
  byId("next-failure").onclick = goToNextFailure;
}
