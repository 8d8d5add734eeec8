// The drawing of the network. Its shapes are made when the network changes, placed when the view
// moves, and restyled with each frame.

import { $, html, set, svg, whenChanged, write } from "./dom.js";
import * as plane from "./geometry.js";
import { HEALTHS } from "./swarm.js";
import { Viewport } from "./viewport.js";
import { counted, number, shortened, widthOf } from "./words.js";

const MOST_LABELS = 150;
const LABEL_WIDTHS = [240, 70];
const FONT_SIZE = 13;
const REACH = 9;
const THINNEST = 0.5;

const diamond = ({ x, y }, r) => `M${x},${y - r}l${r},${r}l${-r},${r}l${-r},${-r}z`;
const disc = ({ x, y }, r) =>
  `M${x - r},${y}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
const isSpecial = (node) => node.role !== "follower";
const identity = (thing) => thing?.key ?? JSON.stringify(thing?.name);

const showHealths = whenChanged((counts) => {
  const key = ([health, count]) =>
    html("li", {}, html("i", { class: `key ${health}` }), `${counted(count, "agent")} ${health}`);
  $("healths").replaceChildren(...counts.map(key));
});

export class NetworkMap {
  #swarm;
  #view = new Viewport($("network"), () => this.#place());
  #radius = 0;
  #labels = svg("g", { class: "labels", "font-size": FONT_SIZE });
  #halo = svg("path", { class: "halo" });
  #range = svg("path", { class: "range" });
  #chosen = null;
  #pointed = null;

  /** `onPicked` is told of the node or link that was clicked, or of null. */
  constructor(swarm, onPicked) {
    this.#swarm = swarm;
    const element = $("network");
    element.onpointermove = (event) => this.#point(this.thingAt(event));
    element.onpointerleave = () => this.#point(null);
    element.onclick = (event) => onPicked(this.thingAt(event));
  }

  update({ drawing, arena }) {
    if (drawing) this.#build();
    else if (arena) this.redraw();
    else this.#style();
    const healths = [...this.#swarm.agents.values()];
    const counts = HEALTHS.map((health) => [health, healths.filter((h) => h === health).length]);
    showHealths(counts.filter(([, count]) => count).reverse());
  }

  redraw() {
    this.#view.fit(this.#swarm.extent);
  }

  highlight(thing) {
    this.#chosen = thing;
    this.#mark();
  }

  #build() {
    const { nodes, links } = this.#swarm;
    const [lines, dots, unnamed] = [svg("g"), svg("g"), svg("g")];
    for (const link of links) {
      const kind = link.cut ? "cut" : link.adapts ? "adapts" : "fixed";
      lines.append((link.shape = svg("path", { class: `link ${kind}` })));
      if (!link.to) unnamed.append((link.end = svg("path", { class: "leader" })));
    }
    // Leaders and inputs come last, so that a crowd cannot hide them.
    for (const node of nodes.toSorted((a, b) => isSpecial(a) - isSpecial(b))) {
      dots.append((node.shape = svg("path")));
    }
    $("network").replaceChildren(this.#range, this.#halo, lines, dots, unnamed, this.#labels);

    const anew = (old) => old && [...nodes, ...links].find((it) => identity(it) === identity(old));
    [this.#chosen, this.#pointed] = [anew(this.#chosen), anew(this.#pointed)];
    const leaders = nodes.filter((node) => node.role === "leader").length;
    const edges = links.filter((link) => link.adapts && !link.cut).length;
    write($("size"), `${counted(nodes.length - leaders, "follower")}, ${counted(edges, "edge")}`);
    const kind = this.#swarm.arena ? "moving follower" : "follower";
    write($("who"), `these ${counted(nodes.length - leaders, kind)}`);
    this.redraw();
  }

  #place() {
    const { nodes, links } = this.#swarm;
    const spacing = Math.sqrt(this.#view.area / Math.max(1, nodes.length));
    const radius = (this.#radius = Math.min(11, Math.max(2.5, spacing / 7)));
    for (const node of nodes) [node.at, node.angles] = [this.#view.toPixels(node), []];
    for (const link of links.filter((link) => link.to)) {
      link.far = link.to.at;
      link.from.angles.push(plane.angleTo(link.from.at, link.far));
      link.to.angles.push(plane.angleTo(link.far, link.from.at));
    }
    for (const link of links.filter((link) => !link.to)) {
      const angle = plane.freestAngle(link.from.angles);
      link.far = plane.along(link.from.at, angle, 12 + 1.8 * radius);
      link.from.angles.push(plane.angleTo(link.from.at, link.far));
      set(link.end, { d: diamond(link.far, 4 + radius / 3) });
    }
    for (const { shape, from, far } of links) {
      set(shape, { d: `M${from.at.x},${from.at.y}L${far.x},${far.y}` });
    }
    for (const { shape, role, at } of nodes) {
      const size = role === "follower" ? radius : Math.max(5, radius);
      const outline = role === "leader" ? diamond(at, size + 3) : disc(at, size);
      set(shape, { d: outline, "stroke-width": role === "input" ? 1.5 + radius / 7 : radius / 6 });
    }
    this.#label(nodes.filter((node) => this.#view.shows(node.at)));
    this.#style();
  }

  /** Name the nodes that have room for it. In a crowd, name the leaders and inputs only. */
  #label(visible) {
    const { width, height } = this.#view;
    const special = visible.filter(isSpecial);
    const isCrowd = visible.length > MOST_LABELS;
    const wanted = [...new Set([...special, ...(isCrowd ? [] : visible)])].slice(0, MOST_LABELS);
    const dot = { width: 2 * this.#radius, height: 2 * this.#radius };
    const taken = (isCrowd ? special : visible).map(({ at }) => ({ ...at, ...dot }));
    const fits = (box) =>
      Math.abs(box.x - width / 2) <= (width - box.width) / 2 &&
      Math.abs(box.y - height / 2) <= (height - box.height) / 2 &&
      !taken.some((other) => plane.overlap(box, other));
    const clearance = this.#radius + 5;
    this.#labels.replaceChildren();
    for (const { name, at, angles } of wanted) {
      const free = plane.freestAngle(angles);
      const sides = [free, free + 0.8, free - 0.8, Math.PI / 2, -Math.PI / 2, 0, Math.PI];
      const label = LABEL_WIDTHS.flatMap((most) => {
        const text = shortened(name, most, FONT_SIZE);
        const size = [widthOf(text, FONT_SIZE) + 4, FONT_SIZE];
        return sides.map((side) => ({ text, ...plane.boxBeside(at, side, clearance, ...size) }));
      }).find(fits);
      if (!label) continue;
      taken.push(label);
      this.#labels.append(svg("text", { x: label.x, y: label.y }, label.text));
    }
  }

  #style() {
    const { nodes, links } = this.#swarm;
    const weights = links.filter((link) => link.adapts && !link.cut).map((link) => link.weight);
    // Equal weights are drawn at a third of the full width, which leaves room to see them grow.
    const mean = weights.reduce((sum, weight) => sum + weight, 0) / weights.length;
    const full = weights.reduce((most, weight) => Math.max(most, weight), 3 * mean) || 1;
    const sparseness = Math.min(1, Math.sqrt((1.5 * nodes.length) / links.length));
    const widest = sparseness * Math.max(3.5, 1.1 * this.#radius);
    for (const { shape, weight, cut } of links) {
      const width = cut ? 2 : THINNEST + (widest - THINNEST) * Math.min(1, weight / full);
      set(shape, { "stroke-width": width });
    }
    for (const node of nodes) {
      const health = node.role === "leader" ? "" : this.#swarm.healthOf(node);
      set(node.shape, { class: `node ${node.role} ${health}` });
    }
    write($("scale"), `weight, up to ${number(full, 2)}`);
    this.#mark();
  }

  placeOf(event) {
    return this.#view.toLayout(this.#view.pointOf(event));
  }

  thingAt(event) {
    const point = this.#view.pointOf(event);
    const nearest = (things, distance, within) => {
      let found = null;
      for (const thing of things) {
        if (distance(thing) < within) [found, within] = [thing, distance(thing)];
      }
      return found;
    };
    const { nodes, links } = this.#swarm;
    return (
      nearest(nodes, ({ at }) => plane.distance(point, at), this.#radius + 4) ??
      nearest(links, ({ from, far }) => plane.distanceToSegment(point, from.at, far), REACH)
    );
  }

  #point(thing) {
    this.#pointed = thing;
    $("network").classList.toggle("pointing", thing !== null);
    $("network").classList.toggle("grabbing", Boolean(thing?.moves));
    this.#mark();
  }

  /** How far a moving follower's radio reaches. */
  #showRange(node) {
    const isShown = node?.moves && this.#swarm.arena;
    const rim = isShown && this.#view.toPixels({ x: node.x + this.#swarm.reach, y: node.y });
    set(this.#range, { d: isShown ? disc(node.at, rim.x - node.at.x) : "" });
  }

  /** A halo on what is chosen, and the values of what is under the pointer. */
  #mark() {
    const [chosen, thing, tip] = [this.#chosen, this.#pointed, $("tip")];
    const d = chosen?.shape.getAttribute("d") ?? "";
    set(this.#halo, { d, "stroke-width": chosen?.ends ? 8 + 1.2 * this.#radius : 14 });
    this.#showRange(this.#swarm.named.get(this.#swarm.hand?.name) ?? thing ?? chosen);
    tip.hidden = !thing || this.#swarm.hand !== null;
    if (tip.hidden) return;
    const [heading, line] = this.#swarm.describe(thing);
    tip.replaceChildren(html("strong", {}, heading), line);
    const [a, b] = thing.ends ? [thing.from.at, thing.far] : [thing.at, thing.at];
    const within = (at, size, room) => `${Math.max(0, Math.min(at, room - size))}px`;
    const [x, y, gap] = [(a.x + b.x) / 2, (a.y + b.y) / 2, this.#radius + 8];
    const [width, height] = [tip.offsetWidth, tip.offsetHeight];
    tip.style.left = within(x - width / 2, width, this.#view.width);
    const top = y > height + gap ? y - height - gap : y + gap;
    tip.style.top = within(top, height, this.#view.height);
  }
}
