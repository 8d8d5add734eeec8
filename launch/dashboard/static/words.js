// Numbers and names as the page writes them.

export function number(value, digits = 4) {
  const size = Math.abs(value);
  const isPlain = size === 0 || (size >= 1e-3 && size < 1e6);
  const rounded = Number(value.toPrecision(digits));
  return isPlain ? String(rounded) : rounded.toExponential().replace("+", "");
}

const grouping = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

export const whole = (value) => grouping.format(value);

export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

export const duration = (seconds) =>
  seconds >= 0.9995 || seconds === 0 ? `${number(seconds, 3)} s` : `${number(seconds * 1e3, 3)} ms`;

/** At most `length` characters, leaving out the middle, since names often differ at their ends. */
export function shortened(name, length) {
  const letters = [...name];
  if (letters.length <= length) return name;
  const tail = Math.floor((length - 1) / 2);
  return `${letters.slice(0, length - 1 - tail).join("")}…${letters.slice(-tail).join("")}`;
}

export const linkName = ([a, b], length = Infinity) =>
  `${shortened(a, length)} – ${b === null ? "its leader" : shortened(b, length)}`;

const TONES = {
  bad: ["fault", "lost", "cut", "parked", "failed", "refused"],
  good: ["recovered", "healed", "returned", "resumed", "unparked", "converged"],
  change: ["change"],
};

/** The colour of an event. */
export const toneOf = (event) =>
  Object.keys(TONES).find((tone) => TONES[tone].includes(event.kind)) ?? "plain";
