// The followers' noisy consensus dynamics, dx = -L x dt + B dW, by the trapezoidal rule:
//
//     (I + hL/2) x' = (I - hL/2) x + √h B ξ
//
// It is stable for any step h, however stiff the weights, and its steady variance is exactly H2².
// Each follower's error has two coordinates, which are independent and lie side by side in arrays.

const MOST_FILL_WORK = 1e6;

/** The elimination of a network would take longer than a page can spare. */
export class TooDense extends Error {}

/**
 * A function that solves (L + shift I) x = b in place. Followers are eliminated by the star-mesh
 * transform, those with few neighbours first. That never subtracts, so stiffness costs no digits.
 */
function solver({ grounding, ends }, weights, shift) {
  const ground = grounding.map((weight) => weight + shift);
  const near = grounding.map(() => new Map());
  const join = (a, b, weight) => near[a].set(b, (near[a].get(b) ?? 0) + weight);
  ends.forEach(([a, b], e) => (join(a, b, weights[e]), join(b, a, weights[e])));

  const [stars, left] = [[], new Set(near.keys())];
  for (let most = 1, work = 0; left.size; most++) {
    for (const centre of left) {
      const rays = near[centre];
      if (rays.size > most) continue;
      if ((work += rays.size ** 2) > MOST_FILL_WORK) throw new TooDense();
      const [tips, lengths] = [[...rays.keys()], [...rays.values()]];
      const total = lengths.reduce((sum, weight) => sum + weight, ground[centre]);
      const shares = lengths.map((weight) => weight / total);
      tips.forEach((a, i) => {
        near[a].delete(centre);
        ground[a] += shares[i] * ground[centre];
        tips.forEach((b, j) => i !== j && join(a, b, shares[i] * lengths[j]));
      });
      stars.push({ at: 2 * centre, tips: tips.map((tip) => 2 * tip), shares, total });
      left.delete(centre);
    }
  }

  const backwards = stars.toReversed();
  return (x) => {
    for (const { at, tips, shares } of stars) {
      for (let i = 0; i < tips.length; i++) {
        x[tips[i]] += shares[i] * x[at];
        x[tips[i] + 1] += shares[i] * x[at + 1];
      }
    }
    for (const { at, tips, shares, total } of backwards) {
      x[at] /= total;
      x[at + 1] /= total;
      for (let i = 0; i < tips.length; i++) {
        x[at] += shares[i] * x[tips[i]];
        x[at + 1] += shares[i] * x[tips[i] + 1];
      }
    }
    return x;
  };
}

/** About the slowest: the mean error that a steady push of 1 on every follower would leave. */
export function timeConstant(model, weights) {
  const errors = solver(model, weights, 0)(new Float64Array(2 * model.grounding.length).fill(1));
  return errors.reduce((sum, error) => sum + error) / errors.length;
}

/** Two standard normal numbers, by Box and Muller. */
export function gust(random = Math.random) {
  const [size, angle] = [Math.sqrt(-2 * Math.log(1 - random())), 2 * Math.PI * random()];
  return [size * Math.cos(angle), size * Math.sin(angle)];
}

/** A run from rest under one set of weights, which remembers its latest `memory` states. */
export class Run {
  states = [];
  #squares;
  #solve;

  constructor(model, weights, step, memory) {
    Object.assign(this, { model, weights, step, memory });
    this.#solve = solver(model, weights, 2 / step);
    this.#squares = new Float64Array(2 * model.grounding.length);
  }

  /** `gusts` has one for each noisy follower. The step goes through the midpoint (x + x') / 2. */
  advance(gusts) {
    const { model, step, states } = this;
    const x = states.at(-1) ?? new Float64Array(this.#squares.length);
    const next = x.map((error) => (2 * error) / step);
    model.noisy.forEach((follower, i) => {
      next[2 * follower] += gusts[i][0] / Math.sqrt(step);
      next[2 * follower + 1] += gusts[i][1] / Math.sqrt(step);
    });
    this.#solve(next);
    const forgotten = states.length === this.memory ? states.shift() : null;
    for (let i = 0; i < x.length; i++) {
      next[i] = 2 * next[i] - x[i];
      this.#squares[i] += next[i] ** 2 - (forgotten ? forgotten[i] ** 2 : 0);
    }
    states.push(next);
  }

  /** A follower's mean squared error in one coordinate. Those of all followers add up to H2². */
  variance(follower) {
    const sum = this.#squares[2 * follower] + this.#squares[2 * follower + 1];
    return Math.max(0, sum) / (2 * this.states.length);
  }
}
