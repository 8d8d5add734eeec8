// A chart's scale maps a value to the range from 0 to 1, and has round values to mark.

function ticksWithin(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((m) => m * power).find((step) => (high - low) / step <= most);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

/** A range of positive values with some room around it, and enough to tell its ticks apart. */
export function padded(low, high) {
  const room = Math.max(0.06 * (high - low), 1e-3 * high);
  return [Math.max(0, low - room), high + room];
}

export function linear(low, high, ticks) {
  return { at: (value) => (value - low) / (high - low), ticks: ticksWithin(low, high, ticks) };
}

/** Over whole decades. Zero, which a gap can be, lies on the floor. */
export function logarithmic(low, high, ticks) {
  const floor = Math.floor(Math.log10(low));
  const ceiling = Math.max(floor + 1, Math.ceil(Math.log10(high)));
  const decades = linear(floor, ceiling, ticks);
  return {
    at: (value) => Math.max(0, decades.at(Math.log10(value))),
    ticks: decades.ticks.filter(Number.isInteger).map((power) => 10 ** power),
  };
}
