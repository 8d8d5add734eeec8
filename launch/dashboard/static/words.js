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

/** From a ratio: "−39.5%", or "×10.7". */
export const change = (ratio) =>
  ratio >= 2
    ? `×${number(ratio, 3)}`
    : `${ratio < 0.9995 ? "−" : "+"}${Math.abs(100 * (ratio - 1)).toFixed(1)}%`;

export const duration = (seconds) =>
  seconds >= 0.9995 || seconds === 0 ? `${number(seconds, 3)} s` : `${number(seconds * 1e3, 3)} ms`;

const ruler = new OffscreenCanvas(1, 1).getContext("2d");
ruler.font = `100px ${getComputedStyle(document.body).fontFamily}`;

export const widthOf = (text, fontSize) => (ruler.measureText(text).width * fontSize) / 100;

/** Made to fit a width by leaving out the middle, since names often differ at their ends. */
export function shortened(name, width, fontSize) {
  const letters = [...name];
  let text = name;
  for (let half = Math.min(40, letters.length >> 1); half > 0; half--) {
    if (widthOf(text, fontSize) <= width) break;
    text = [...letters.slice(0, half), "…", ...letters.slice(-half)].join("");
  }
  return text;
}

export const linkName = ([a, b]) => `${a} – ${b ?? "its leader"}`;

const TONES = {
  bad: ["fault", "lost", "cut", "parked", "failed", "refused"],
  good: ["recovered", "healed", "returned", "resumed", "unparked", "converged"],
  change: ["change"],
};

/** The colour of an event. */
export const toneOf = (event) =>
  Object.keys(TONES).find((tone) => TONES[tone].includes(event.kind)) ?? "plain";
