// The swarm as it is now: nodes, links with their weights, and agents with their health.

import { linkName, number } from "./words.js";

/** The worst first. */
export const HEALTHS = ["lost", "missing", "quiet", "parked", "up", "spare"];

export class Swarm {
  nodes = [];
  named = new Map();
  /** Of the layout, which starts at the origin. */
  extent = { x: 1, y: 1 };
  links = [];
  agents = new Map();
  /** While followers move: the box that they are in, and the radius of their radios. */
  arena = null;
  /** A follower that the visitor is moving, and where to. */
  hand = null;

  update({ drawing, weights, agents, arena }) {
    if (drawing) {
      this.nodes = drawing.nodes;
      this.links = drawing.links.map((link) => ({ ...link, key: JSON.stringify(link.ends) }));
      this.named = new Map(this.nodes.map((node) => [node.name, node]));
      const most = (axis) => this.nodes.reduce((far, node) => Math.max(far, node[axis]), 0);
      this.extent = { x: most("x"), y: most("y") };
      for (const link of this.links) {
        [link.from, link.to] = link.ends.map((name) => this.named.get(name));
        link.adapts = link.to !== undefined && link.to.role !== "leader";
      }
    }
    weights?.forEach((weight, i) => (this.links[i].weight = weight));
    this.agents = new Map(agents);
    if ((this.arena = arena)) this.#move();
  }

  /** Put a follower at a point of the layout, or as near to it as the arena goes. */
  hold(name, { x, y }) {
    if (!this.arena) return;
    const { low, high } = this.arena;
    const to = [x, y].map((at, i) => Math.min(high[i], low[i] + Math.max(0, at) * this.#side));
    this.hand = { name, to };
    this.#move();
  }

  /** The radios' radius, in the layout. */
  get reach() {
    return this.arena.radius / this.#side;
  }

  get #side() {
    const { low, high } = this.arena;
    return Math.max(high[0] - low[0], high[1] - low[1]);
  }

  #move() {
    const { low, high, places } = this.arena;
    const inLayout = (x, y) => ({ x: (x - low[0]) / this.#side, y: (y - low[1]) / this.#side });
    this.extent = inLayout(...high);
    for (const [name, ...place] of places) {
      const node = this.named.get(name);
      if (!node) continue;
      Object.assign(node, inLayout(...(name === this.hand?.name ? this.hand.to : place)));
      node.moves = node.role !== "leader";
    }
  }

  /** That of the worst off among the agents that compute for a follower. */
  healthOf(node) {
    const healths = node.agents.map((name) => this.agents.get(name));
    return node.away ?? HEALTHS.find((health) => healths.includes(health)) ?? "up";
  }

  weightOf(link) {
    if (link.cut) return "cut";
    return `weight ${number(link.weight)}${link.adapts ? "" : ", fixed"}`;
  }

  /** A heading and a line for a node or a link. */
  describe(thing) {
    if (thing.ends) return [linkName(thing.ends), this.weightOf(thing)];
    if (thing.role === "leader") return [thing.name, "leader"];
    const own = this.links.filter(({ from, to, cut }) => !cut && (from === thing || to === thing));
    const total = own.reduce((sum, link) => sum + link.weight, 0);
    const others = thing.agents.filter((name) => name !== thing.name);
    const more = others.length > 3 ? ` and ${others.length - 3} more` : "";
    const hosts = others.length ? `, on ${others.slice(0, 3).join(", ")}${more}` : "";
    const facts = [thing.role + hosts, this.healthOf(thing), `total weight ${number(total)}`];
    return [thing.name, facts.join(" · ")];
  }
}
