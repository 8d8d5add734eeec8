// The plane geometry of the network's drawing. Points are objects with `x` and `y`, in pixels.

export const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

export const along = (point, angle, length) => ({
  x: point.x + length * Math.cos(angle),
  y: point.y + length * Math.sin(angle),
});

export const angleTo = (from, to) => Math.atan2(to.y - from.y, to.x - from.x);

export function distanceToSegment(point, a, b) {
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  const reach = ((point.x - a.x) * dx + (point.y - a.y) * dy) / (dx * dx + dy * dy || 1);
  const t = Math.min(1, Math.max(0, reach));
  return distance(point, { x: a.x + t * dx, y: a.y + t * dy });
}

/** The direction that is farthest from all of `angles`, or up if there are none. */
export function freestAngle(angles) {
  const sorted = angles.toSorted((a, b) => a - b);
  let [best, widest] = [-Math.PI / 2, 0];
  sorted.forEach((angle, i) => {
    const gap = (sorted[i + 1] ?? sorted[0] + 2 * Math.PI) - angle;
    if (gap > widest) [best, widest] = [angle + gap / 2, gap];
  });
  return best;
}

/** Boxes have their centre in `x` and `y`, and a `width` and a `height`. */
export const overlap = (a, b) =>
  2 * Math.abs(a.x - b.x) < a.width + b.width && 2 * Math.abs(a.y - b.y) < a.height + b.height;

/** A box of the given size beside a point: in that direction, and `clearance` away. */
export function boxBeside(point, angle, clearance, width, height) {
  const { x, y } = along(point, angle, clearance);
  const lean = (cosine) => Math.min(1, Math.max(-1, 1.6 * cosine)) / 2;
  const [dx, dy] = [width * lean(Math.cos(angle)), height * lean(Math.sin(angle))];
  return { x: x + dx, y: y + dy, width, height };
}
