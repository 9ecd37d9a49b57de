// Numbers, times and verdicts in words, and the making of elements. Users' text is never markup.

export const byId = (id) => document.getElementById(id);

/** Return a new element with some properties, and with strings or elements as its content. */
export function make(tag, properties, ...content) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...content);
  return element;
}

export const countText = (count) => count.toLocaleString("en");

export const counted = (count, one, many = `${one}s`) =>
  `${countText(count)} ${count === 1 ? one : many}`;

export const shortNumber = (number) => String(Number(number.toPrecision(3)));

const isDate = (time) => time > 1e8 && time < 1e11;

/** Return a time as a date in UTC if it is one since 1973, and otherwise in seconds. */
export function timeText(time) {
  if (!isDate(time)) return `${Number(time.toFixed(3))} s`;
  return new Date(1000 * time).toISOString().replace("T", " ").replace(".000", "");
}

/** Return a time with a fixed number of digits, for a clock or an axis. */
export function clockText(time, decimals) {
  if (!isDate(time)) return `${time.toFixed(decimals)} s`;
  return new Date(1000 * time).toISOString().slice(11, decimals ? 20 + Math.min(decimals, 3) : 19);
}

function someNames(names) {
  const more = names.length > 3 ? ` and ${countText(names.length - 3)} more` : "";
  return names.slice(0, 3).join(", ") + more;
}

/** Return a verdict on zones, such as "in hall; maybe stairs". */
export function verdictText(zones) {
  if (!zones) return "";
  const doubtful = zones.possible.filter((name) => !zones.inside.includes(name));
  const parts = [];
  if (zones.inside.length) parts.push(`in ${someNames(zones.inside)}`);
  if (doubtful.length) parts.push(`maybe ${someNames(doubtful)}`);
  return parts.join("; ") || "in none";
}

/** Return a fix's sure verdict. With no box, every zone is possible. */
export function zoneText(fix) {
  if (fix.zones && !fix.low) return "unknown";
  return (fix.zones && fix.isSilent ? "was " : "") + verdictText(fix.zones);
}

/** Return some seconds in the largest unit that suits them. */
export function ageText(seconds) {
  if (seconds < 100) return `${Math.floor(seconds)} s`;
  return seconds < 6000 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

export function statusText(fix) {
  const status = fix.status.replace("_", " ");
  return fix.low && fix.holds === false ? `${status}, but misses the truth` : status;
}

/** Return round numbers from `low` to `high`, about `count` of them, and their decimals. */
export function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.999 * rough);
  if (!(step > 0)) return { values: [], decimals: 0 };
  const first = Math.ceil(low / step);
  const length = Math.min(Math.floor(high / step) - first + 1, 100);
  return {
    values: Array.from({ length }, (_, place) => (first + place) * step),
    decimals: Math.min(Math.max(0, -Math.floor(Math.log10(step))), 20),
  };
}
