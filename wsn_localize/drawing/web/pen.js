// Small helpers for drawing on a canvas, in CSS pixels.

export const INK = "#1d2733";
export const QUIET = "#566270";
export const FAINT = "#e6eaee";
export const BAD = "#7b3294";

/** Give a canvas a size, sharp on any screen, and return its cleared context. */
export function freshPen(canvas, width, height) {
  canvas.width = Math.max(1, Math.round(width * devicePixelRatio));
  canvas.height = Math.max(1, Math.round(height * devicePixelRatio));
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineJoin = "round";
  pen.textBaseline = "middle";
  return pen;
}

/** Return a path through lists of [x, y], which are closed if `closed`. */
export function pathOf(lines, closed) {
  const path = new Path2D();
  for (const line of lines.filter((points) => points.length)) {
    path.moveTo(...line[0]);
    for (const [x, y] of line) path.lineTo(x, y);
    if (closed) path.closePath();
  }
  return path;
}

export const segment = (from, to) => pathOf([[from, to]], false);

export function stroke(pen, path, colour, { width = 1, alpha = 1, dash = [] } = {}) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha });
  pen.setLineDash(dash);
  pen.stroke(path);
  pen.setLineDash([]);
  pen.globalAlpha = 1;
}

export function fill(pen, path, colour, alpha = 1) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: alpha });
  pen.fill(path, "evenodd");
  pen.globalAlpha = 1;
}

/** Write text with a white rim, so that it can be read over anything. */
export function write(pen, text, x, y, { colour = QUIET, align = "left", font = "11px" } = {}) {
  const shown = text.length > 32 ? `${text.slice(0, 31)}…` : text;
  Object.assign(pen, { font: `${font} system-ui, sans-serif`, textAlign: align });
  Object.assign(pen, { strokeStyle: "#ffffffd0", lineWidth: 3, fillStyle: colour });
  pen.strokeText(shown, x, y);
  pen.fillText(shown, x, y);
}

/** Return a cross about a point: upright for a truth, or else slanting. */
export function cross([x, y], arm, upright) {
  const [across, up] = upright ? [arm, 0] : [arm, arm];
  const first = [
    [x - across, y - up],
    [x + across, y + up],
  ];
  const second = [
    [x + up, y - across],
    [x - up, y + across],
  ];
  return pathOf([first, second], false);
}

/** Return at most `most` of some items, evenly spread. */
export function thinned(items, most) {
  if (items.length <= most) return items;
  return Array.from(
    { length: most },
    (_, place) => items[Math.floor((place * items.length) / most)],
  );
}
