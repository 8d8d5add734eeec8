// One side of the simulation, on a canvas: each follower where the noise has pushed it, in a disc
// that shows how far it strays.

import { watchSize } from "./dom.js";

const TRAIL = 14;
const MOST_TRAILS = 100;
/** The radius of a usual disc, and the margin, as shares of the room that a follower has. */
const [DISC, MARGIN] = [0.26, 0.42];

const colours = new Map();
matchMedia("(prefers-color-scheme: dark)").onchange = () => colours.clear();

/** A canvas cannot read `light-dark()`, so an element resolves it. */
function colour(element, name) {
  if (!colours.has(name)) {
    element.style.color = `var(--${name})`;
    colours.set(name, getComputedStyle(element).color);
  }
  return colours.get(name);
}

export class Pane {
  #canvas;
  #pen;
  #size = [0, 0];

  constructor(canvas, onResized) {
    this.#canvas = canvas;
    this.#pen = canvas.getContext("2d");
    watchSize(canvas.parentElement, (...size) => {
      this.#size = size;
      [canvas.width, canvas.height] = size.map((length) => length * devicePixelRatio);
      this.#pen.scale(devicePixelRatio, devicePixelRatio);
      this.#pen.lineCap = this.#pen.lineJoin = "round";
      onResized();
    });
  }

  /** `before` is the run to compare with, if any. `scales` has a usual error and the top weight. */
  draw(swarm, run, before, scales) {
    const [pen, [width, height]] = [this.#pen, this.#size];
    pen.clearRect(0, 0, width, height);
    if (!run || !width) return;
    const { followers, ends, grounding } = run.model;
    const { room, placeOf } = this.#layout(swarm);
    const homes = followers.map((name) => placeOf(swarm.named.get(name)));
    const known = [...homes.keys()].filter((i) => homes[i]);
    // The root mean square of the distance, which has two coordinates, is √2 errors.
    const gain = (DISC * room) / (Math.SQRT2 * scales.error);
    const radius = (of, i) => gain * Math.sqrt(2 * of.variance(i));
    const at = (i, x = run.states.at(-1)) => [
      homes[i][0] + gain * x[2 * i],
      homes[i][1] + gain * x[2 * i + 1],
    ];
    const [tone, dot] = [before ? "blue" : "amber", Math.min(5.5, Math.max(1.2, room / 12))];
    const circle = ([x, y], r) => (pen.moveTo(x + r, y), pen.arc(x, y, r, 0, 2 * Math.PI));
    const line = (points) => points.forEach((point, i) => pen[i ? "lineTo" : "moveTo"](...point));

    this.#fill(tone, 0.17, () => known.forEach((i) => circle(homes[i], radius(run, i))));
    if (before && known.length <= MOST_TRAILS) {
      pen.setLineDash([3, 4]);
      this.#stroke("amber", 0.9, 1, () => known.forEach((i) => circle(homes[i], radius(before, i))));
      pen.setLineDash([]);
    }

    // One path for each width, since a path for each edge is slow in a crowd.
    const widthOf = (e) => 0.5 + Math.round((3.6 * dot * run.weights[e]) / scales.weight) / 4;
    const edges = [...ends.keys()].filter((e) => ends[e].every((i) => homes[i]));
    for (const [thickness, alike] of Map.groupBy(edges, widthOf)) {
      this.#stroke("edge", 0.9, thickness, () => alike.forEach((e) => line(ends[e].map((i) => at(i)))));
    }
    const inputs = new Map(known.filter((i) => grounding[i]).map((i) => [followers[i], i]));
    const leaders = swarm.links
      .filter((link) => !link.adapts && inputs.has(link.from.name))
      .map(({ from, to }) => [placeOf(to ?? from), at(inputs.get(from.name))]);
    this.#stroke("violet", 0.55, 1.5, () => leaders.forEach(line));
    const r = 2 + dot;
    this.#fill("violet", 1, () => {
      for (const [[x, y]] of leaders) line([[x, y - r], [x + r, y], [x, y + r], [x - r, y]]);
    });

    // Those with no way to a leader are outside the model: their errors would grow without bound.
    const parked = swarm.nodes.filter((node) => node.away);
    this.#stroke("soft", 1, 1.5, () => parked.forEach((node) => circle(placeOf(node), dot)));

    if (known.length <= MOST_TRAILS) {
      const recent = run.states.slice(-TRAIL);
      this.#stroke(tone, 0.45, 1, () => known.forEach((i) => line(recent.map((x) => at(i, x)))));
    }
    this.#fill(tone, 1, () => known.forEach((i) => circle(at(i), dot)));
  }

  /** The pixels that a follower has to itself, and the place of a node. */
  #layout({ nodes, extent }) {
    const [width, height] = this.#size;
    const fit = (margin) =>
      Math.min((width - 2 * margin) / (extent.x || 1e-3), (height - 2 * margin) / (extent.y || 1e-3));
    const area = Math.max(60, extent.x * fit(20)) * Math.max(60, extent.y * fit(20));
    const room = Math.min(Math.sqrt(area / nodes.length), height / 4);
    const scale = fit(Math.max(10, MARGIN * room));
    const placeOf = (node) =>
      node && [width / 2 + scale * (node.x - extent.x / 2), height / 2 - scale * (node.y - extent.y / 2)];
    return { room, placeOf };
  }

  #fill(tone, opacity, trace) {
    Object.assign(this.#pen, { fillStyle: colour(this.#canvas, tone), globalAlpha: opacity });
    this.#pen.beginPath();
    trace();
    this.#pen.fill();
  }

  #stroke(tone, opacity, lineWidth, trace) {
    const strokeStyle = colour(this.#canvas, tone);
    Object.assign(this.#pen, { strokeStyle, globalAlpha: opacity, lineWidth });
    this.#pen.beginPath();
    trace();
    this.#pen.stroke();
  }
}
