// The figures by round: three panels over one axis, with faults, changes and recoveries marked.

import { $, svg, watchSize, whenChanged } from "./dom.js";
import { linear, logarithmic, padded } from "./scales.js";
import { duration, number, toneOf, whole } from "./words.js";

const [LEFT, RIGHT, HEADING, FOOT] = [52, 14, 30, 26];
const LEAST_SPAN = 10;
const MARKED = ["fault", "lost", "cut", "recovered", "healed", "resumed", "change"];

const PANELS = [
  {
    share: 0.42,
    lines: { objective: "objective", h2: "H2²" },
    text: (value) => number(value, 6),
    tick: (value) => number(value, 5),
    // The first steps of sqrt-decay can overshoot by many decades.
    scale: (low, high) =>
      high > 30 * low ? logarithmic(low, high, 4) : linear(...padded(low, high), 5),
  },
  {
    share: 0.35,
    lines: { gap: "gap" },
    text: (value) => number(value, 2),
    scale: (low, high) => logarithmic(low, high, 4),
  },
  {
    share: 0.23,
    lines: { seconds: "round time" },
    text: duration,
    scale: (_, high) => linear(0, 1.1 * high, 2.5),
  },
];

/** The least positive value of some columns, and the greatest. Null if there is none. */
function range(rounds, columns) {
  let [low, high] = [Infinity, 0];
  for (const column of columns) {
    for (const { [column]: value } of rounds) {
      if (value > 0 && value < low) low = value;
      if (value > high) high = value;
    }
  }
  return high ? [low, high] : null;
}

/** A line through the least and greatest value in each column of pixels, broken at any hole. */
function path(rounds, column, x, y) {
  let [d, pixel, low, high, previous] = ["", null, 0, 0, null];
  const close = () => high > low && (d += `V${y(high).toFixed(1)}V${y(low).toFixed(1)}`);
  for (const { round, [column]: value } of rounds) {
    if (value === null) continue;
    const at = Math.round(x(round));
    if (at === pixel) {
      if (value < low) low = value;
      if (value > high) high = value;
    } else {
      close();
      d += `${round - 1 === previous ? "L" : "M"}${at},${y(value).toFixed(1)}h0`;
      [pixel, low, high] = [at, value, value];
    }
    previous = round;
  }
  close();
  return d;
}

export class Charts {
  #history = { rounds: [], events: [] };
  #size = [0, 0];
  #rounds = [];
  #picked = null;
  #hasMoved = false;
  #x;
  #panels = [];
  #cursor = svg("g");
  #drawIfNew = whenChanged(() => this.#draw());

  constructor() {
    const element = $("charts");
    watchSize(element.parentElement, (...size) => {
      this.#size = size;
      this.#draw();
    });
    $("span").onchange = () => this.#draw();
    element.onpointermove = ({ clientX }) => {
      const at = clientX - element.getBoundingClientRect().left;
      const off = (row) => Math.abs(this.#x(row.round) - at);
      this.#pick(this.#rounds.reduce((a, b) => (off(b) < off(a) ? b : a), this.#rounds[0]));
    };
    element.onpointerleave = element.onblur = () => this.#pick(null);
    element.onkeydown = (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!step) return;
      event.preventDefault();
      const index = this.#rounds.indexOf(this.#picked ?? this.#rounds.at(-1));
      this.#pick(this.#rounds[index + step] ?? this.#picked);
    };
  }

  /** Followers that move never converge, so their latest rounds tell most. */
  update(history, isMoving) {
    if (isMoving && !this.#hasMoved) [$("span").value, this.#hasMoved] = ["500", true];
    this.#history = history;
    this.#drawIfNew(history.rounds.at(-1), history.events.at(-1), history.events.length);
  }

  #draw() {
    const [width, height] = this.#size;
    if (!width) return;
    const rounds = (this.#rounds = this.#history.rounds.slice(-Number($("span").value)));
    const first = rounds[0]?.round ?? 0;
    const last = Math.max(rounds.at(-1)?.round ?? 0, first + LEAST_SPAN);
    const axis = linear(first, last, width / 80);
    const x = (this.#x = (round) => LEFT + (width - LEFT - RIGHT) * axis.at(round));
    const shapes = axis.ticks.map((round) =>
      svg("text", { class: "tick middle", x: x(round), y: height - 8 }, whole(round)),
    );

    let bottom = 0;
    this.#panels = PANELS.map((panel) => {
      const top = bottom + HEADING;
      const tall = panel.share * (height - FOOT - PANELS.length * HEADING);
      const [floor, columns] = [(bottom = top + tall), Object.keys(panel.lines)];
      const extremes = range(rounds, columns);
      const scale = extremes ? panel.scale(...extremes) : { at: () => 0, ticks: [] };
      const y = (value) => floor - tall * scale.at(value);
      shapes.push(svg("path", { class: "rule", d: `M${LEFT},${floor}H${width - RIGHT}` }));
      for (const tick of scale.ticks) {
        const text = (panel.tick ?? panel.text)(tick);
        shapes.push(
          svg("path", { class: "rule", d: `M${LEFT},${y(tick)}H${width - RIGHT}` }),
          svg("text", { class: "tick end", x: LEFT - 7, y: y(tick) }, text),
        );
      }
      shapes.push(...this.#marks(first, top, floor));
      for (const column of columns) {
        shapes.push(svg("path", { class: `line ${column}`, d: path(rounds, column, x, y) }));
      }
      return { ...panel, top, y };
    });
    $("charts").replaceChildren(...shapes, this.#cursor);
    this.#pick(rounds.includes(this.#picked) ? this.#picked : null);
  }

  /** An event follows its round, and a recovery stands a little after the fault that it ends. */
  #marks(first, top, floor) {
    const paths = { bad: new Set(), change: new Set(), good: new Set() };
    const offsets = { bad: -4, change: 0, good: 4 };
    for (const event of this.#history.events) {
      if (!MARKED.includes(event.kind) || event.round < first) continue;
      const tone = toneOf(event);
      paths[tone].add(`M${Math.round(this.#x(event.round)) + offsets[tone]},${top}V${floor}`);
    }
    return Object.entries(paths).map(([tone, lines]) =>
      svg("path", { class: `mark ${tone}`, d: [...lines].join("") }),
    );
  }

  /** Write one round's values over the panels: the latest, unless another is picked. */
  #pick(picked) {
    this.#picked = picked;
    const row = picked ?? this.#rounds.at(-1);
    const shapes = this.#panels.flatMap(({ lines, text, top, y }) => {
      const heading = svg("text", { class: "heading", x: LEFT, y: top - 12 });
      const dots = [];
      for (const [column, name] of Object.entries(lines)) {
        const value = row?.[column] ?? null;
        heading.append(
          svg("tspan", { class: column, dx: heading.firstChild ? 14 : 0 }, name),
          svg("tspan", { dx: 6 }, value === null ? "–" : text(value)),
        );
        if (value === null) continue;
        dots.push(svg("circle", { class: column, cx: this.#x(row.round), cy: y(value), r: 3.5 }));
      }
      return [heading, ...dots];
    });
    const corner = { class: "tick end", x: this.#size[0] - RIGHT, y: this.#panels.at(-1).top - 12 };
    if (row) shapes.push(svg("text", corner, `round ${whole(row.round)}`));
    this.#cursor.replaceChildren(...shapes);
  }
}
