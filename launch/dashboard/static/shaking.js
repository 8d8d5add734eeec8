// The simulation: two runs under the same noise, with the starting weights and with a scene's.

import { $, write } from "./dom.js";
import { Run, TooDense, gust, timeConstant } from "./dynamics.js";
import { Pane } from "./pane.js";

const FRAME_TIME = 40;
const REST_PER_WORK = 6;
// Steps that are remembered, and steps to a time constant: fewer for a crowd.
const CROWD = 100;
const [FINE, COARSE] = [
  { memory: 600, steps: 30 },
  { memory: 120, steps: 10 },
];

/** `wanted`, unless `kept` is near it. So scales hold still while a network changes a little. */
const steady = (kept, wanted) => (kept > wanted / 2 && kept < 2 * wanted ? kept : wanted);

export class Shaking {
  #swarm;
  #panes = ["first", "now"].map((which) => new Pane($(`${which}-pane`), () => this.#draw()));
  #runs = [];
  /** The latest gusts of each noisy follower, by name. */
  #noise = new Map();
  #step = 0;
  #error = 0;
  #timer = null;
  #isPaused = matchMedia("(prefers-reduced-motion: reduce)").matches;
  #isSeen = true;
  #isSparing = false;

  constructor(swarm) {
    this.#swarm = swarm;
    $("freeze").onclick = () => {
      this.#isPaused = !this.#isPaused;
      this.#wake();
    };
    new IntersectionObserver((entries) => {
      this.#isSeen = entries.at(-1).isIntersecting;
      this.#wake();
    }).observe($("panes"));
  }

  /** New weights meet the remembered noise again, so the picture is at once that of their own. */
  show(scene) {
    const model = scene?.model;
    let excuse = scene ? "This network is too large to simulate in a page." : "";
    this.#runs = [];
    try {
      if (model) [this.#runs, excuse] = [this.#rerun(model), ""];
    } catch (error) {
      if (!(error instanceof TooDense)) throw error;
    }
    write($("excuse"), excuse);
    if (this.#runs.length) {
      const [first, count] = [this.#runs[0], model.followers.length];
      const total = model.followers.reduce((sum, _, i) => sum + first.variance(i), 0);
      this.#error = steady(this.#error, Math.sqrt((scene.first.h2_squared ?? total) / count));
    }
  }

  /** With each frame from the server. A swarm that races is left the processor. */
  update(isRacing) {
    this.#isSparing = isRacing;
    if (this.#timer === null) this.#draw();
    this.#wake();
  }

  #rerun(model) {
    const { memory, steps } = model.followers.length > CROWD ? COARSE : FINE;
    this.#step = steady(this.#step, timeConstant(model, model.first_weights) / steps);
    const noise = model.noisy.map((follower) => {
      const name = model.followers[follower];
      const kept = this.#noise.get(name);
      return [name, kept?.length === memory ? kept : Array.from({ length: memory }, () => gust())];
    });
    this.#noise = new Map(noise);
    return [model.first_weights, model.weights].map((weights) => {
      const run = new Run(model, weights, this.#step, memory);
      for (let t = 0; t < memory; t++) run.advance(noise.map(([, gusts]) => gusts[t]));
      return run;
    });
  }

  get #isMoving() {
    return this.#runs.length > 0 && this.#isSeen && !this.#isPaused && !this.#isSparing;
  }

  #wake(after = FRAME_TIME) {
    write($("freeze"), this.#isPaused ? "Shake" : "Freeze");
    $("freeze").hidden = this.#isSparing || !this.#runs.length;
    if (this.#timer !== null || !this.#isMoving) return;
    this.#timer = setTimeout(() => requestAnimationFrame(() => this.#tick()), after);
  }

  #tick() {
    const began = performance.now();
    this.#timer = null;
    if (this.#isMoving) {
      const gusts = [...this.#noise.values()].map((past) => {
        past.shift();
        past.push(gust());
        return past.at(-1);
      });
      for (const run of this.#runs) run.advance(gusts);
    }
    this.#draw();
    this.#wake(Math.max(FRAME_TIME, REST_PER_WORK * (performance.now() - began)));
  }

  #draw() {
    const [first, now] = this.#runs;
    const weights = now ? [...first.weights, ...now.weights] : [];
    const scales = { error: this.#error, weight: Math.max(0, ...weights) };
    this.#panes[0].draw(this.#swarm, first, null, scales);
    this.#panes[1].draw(this.#swarm, now, first, scales);
  }
}
