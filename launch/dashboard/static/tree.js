// One input's decomposition tree, root on top, with the values that the agents computed.

import { $, offer, set, svg, whenChanged, write } from "./dom.js";
import { refresh } from "./server.js";
import { counted, number, shortened, whole } from "./words.js";

const [WIDTH, HEIGHT, COLUMN, ROW, NAMES] = [64, 44, 67, 60, 30];
const FONT_SIZE = 10.5;
const NONE = "";

const brief = (value) => number(value, value < 0.01 || value >= 1e6 ? 2 : 3);

/** Each branch's place, by its node: tips side by side, and a join between its children. */
function arrange(branches) {
  const byNode = new Map(branches.map((branch) => [branch.node, branch]));
  const places = new Map();
  let tips = 0;
  const place = (node, level) => {
    const xs = byNode.get(node).children.map((child) => place(child, level + 1));
    const x = xs.length ? (xs[0] + xs[1]) / 2 : COLUMN * (tips++ + 0.5);
    places.set(node, { x, y: 2 + ROW * level });
    return x;
  };
  place(branches[0].node, 0);
  return { places, width: COLUMN * tips };
}

export class TreeFigure {
  /** The folded subtrees that were opened, one within the other. */
  #tops = [];
  #cards = new Map();
  #wasNone = false;
  #offer = whenChanged((inputs) => {
    const choices = inputs.map((name) => [JSON.stringify(name), `from ${name}`]);
    offer($("input"), [...choices, [NONE, "none"]]);
    if (!this.#wasNone && $("input").value === NONE) $("input").selectedIndex = 0;
    $("input").hidden = !inputs.length;
  });
  #build = whenChanged((outline) => this.#draw(outline));

  constructor() {
    $("input").onchange = () => {
      this.#wasNone = $("input").value === NONE;
      this.#tops = [];
      refresh();
    };
    $("tree-up").onclick = () => this.#open(this.#tops.slice(0, -1));
  }

  /** What to ask the server for. */
  get wishes() {
    const { value } = $("input");
    return value === NONE ? {} : { tree: JSON.parse(value), top: this.#tops.at(-1) ?? -1 };
  }

  update({ state, tree, drawing }) {
    if (drawing) this.#tops = [];
    this.#offer(state.trees);
    for (const id of ["tree-scroll", "tree-legend"]) $(id).toggleAttribute("hidden", !tree);
    $("tree-up").toggleAttribute("hidden", !this.#tops.length);
    write($("tree-note"), tree ? this.#caption(tree) : this.#excuse(state));
    if (!tree) return;
    this.#build(tree.branches.map(({ values, ...outline }) => outline));
    for (const { node, values } of tree.branches) {
      const { numbers, stem } = this.#cards.get(node);
      numbers.forEach((text, i) => write(text, values ? brief(values[i]) : "–"));
      if (stem) set(stem, { "stroke-width": 1 + 5 * Math.min(1, values?.[1] ?? 0) });
    }
  }

  #caption({ round, leaves, height }) {
    const size = `${counted(leaves, "edge")}, height ${whole(height)}.`;
    if (round === null) return `Asking the agents: ${size}`;
    return `As the agents computed it in round ${whole(round)}: ${size}`;
  }

  #excuse({ method, reason, trees }) {
    if (trees.length) return "Choose an input, and the agents will send its tree's values.";
    return method ? `There is none. Method ${method}: ${reason}` : "There is none.";
  }

  #open(tops) {
    this.#tops = tops;
    $("tree-scroll").focus({ preventScroll: true });
    refresh();
  }

  #draw(branches) {
    const { places, width } = arrange(branches);
    this.#cards = new Map(branches.map((b) => [b.node, this.#card(b, places.get(b.node))]));
    const stems = svg("g", { class: "stems" });
    for (const { node, children } of branches) {
      for (const child of children) {
        const [from, to] = [places.get(node), places.get(child)];
        const d = `M${from.x},${from.y + HEIGHT}v${(ROW - HEIGHT) / 2}H${to.x}V${to.y}`;
        stems.append((this.#cards.get(child).stem = svg("path", { d })));
      }
    }
    const height = Math.max(...[...places.values()].map(({ y }) => y)) + HEIGHT + NAMES;
    set($("tree"), { width, height, "font-size": FONT_SIZE });
    $("tree").replaceChildren(stems, ...[...this.#cards.values()].map(({ shape }) => shape));
    const scroll = $("tree-scroll");
    scroll.scrollLeft = places.get(branches[0].node).x - scroll.clientWidth / 2;
  }

  #card({ node, kind, ends, leaves, children }, { x, y }) {
    const [source, sink] = [ends[0], ends[1] ?? "leaders"];
    const what = kind === "leaf" ? "Edge" : `Join in ${kind} of ${counted(leaves, "edge")}`;
    const shape = svg(
      "g",
      { class: `card ${kind}`, transform: `translate(${x - WIDTH / 2},${y})` },
      svg("title", {}, `${what}, from ${source} to ${sink}`),
      svg("rect", { width: WIDTH, height: HEIGHT, rx: kind === "parallel" ? 11 : 2 }),
    );
    const numbers = [..."RIV"].map((letter, i) => {
      const line = 10 + 12.5 * i;
      shape.append(svg("text", { class: "letter middle", x: 10, y: line }, letter));
      return shape.appendChild(svg("text", { class: "end", x: WIDTH - 5, y: line }));
    });
    const below = (text, i) =>
      svg("text", { class: "below middle", x: WIDTH / 2, y: HEIGHT + 10 + 12 * i }, text);
    if (kind === "leaf") {
      shape.append(below(shortened(source, WIDTH, FONT_SIZE), 0));
      shape.append(below(`→ ${shortened(sink, WIDTH - 14, FONT_SIZE)}`, 1));
    } else if (!children.length) {
      shape.append(below(`${whole(leaves)} edges`, 0), below("open", 1));
      set(shape, { role: "button", tabindex: "0" });
      shape.onclick = () => this.#open([...this.#tops, node]);
      shape.onkeydown = (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        shape.onclick();
      };
    }
    return { shape, numbers };
  }
}
