// Which part of the site the map shows, and the way between the site's points and pixels.

export const camera = {
  /** The site's axes that run across and up. */
  plane: [0, 1],
  center: [0, 0],
  /** Pixels for each unit of length. */
  scale: 1,
  width: 1,
  height: 1,
};

export const cameraKeys = () => [
  ...camera.plane,
  ...camera.center,
  camera.scale,
  camera.width,
  camera.height,
];

export const isFromAbove = () => camera.plane[1] === 1;

export const pixelX = (across) => camera.width / 2 + (across - camera.center[0]) * camera.scale;
export const pixelY = (up) => camera.height / 2 - (up - camera.center[1]) * camera.scale;
export const pixelOf = (point) => [pixelX(point[camera.plane[0]]), pixelY(point[camera.plane[1]])];

/** Return the two coordinates of the plane at a pixel. */
export function planePoint(x, y) {
  const across = camera.center[0] + (x - camera.width / 2) / camera.scale;
  return [across, camera.center[1] - (y - camera.height / 2) / camera.scale];
}

export function isInView(low, high = low) {
  const [across, up] = camera.plane;
  const isLevel = pixelY(low[up]) >= 0 && pixelY(high[up]) <= camera.height;
  return isLevel && pixelX(high[across]) >= 0 && pixelX(low[across]) <= camera.width;
}

/** Show some points of the site, in this share of the map's width or height. */
export function frame(points, share) {
  if (!points.length) return;
  const spans = camera.plane.map((axis) => {
    const low = points.reduce((least, point) => Math.min(least, point[axis]), Infinity);
    return [low, points.reduce((most, point) => Math.max(most, point[axis]), -Infinity)];
  });
  const [wide, high] = spans.map(([from, to]) => to - from);
  camera.center = spans.map(([from, to]) => (from + to) / 2);
  const scale = share * Math.min(camera.width / wide, camera.height / high);
  if (Number.isFinite(scale) && scale > 0) camera.scale = scale;
}

export function pan(right, down) {
  camera.center = planePoint(camera.width / 2 - right, camera.height / 2 - down);
}

/** Magnify the map by a factor, and keep the point at a pixel where it is. */
export function zoom(factor, x = camera.width / 2, y = camera.height / 2) {
  camera.center = planePoint(x, y);
  camera.scale = Math.min(Math.max(camera.scale * factor, 1e-15), 1e18);
  pan(x - camera.width / 2, y - camera.height / 2);
}
