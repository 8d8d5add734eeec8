// What the swarm has achieved, in words and figures: now, or in a round that is being replayed.

import { $, set, write } from "./dom.js";
import { pastScene } from "./server.js";
import { change, number, whole } from "./words.js";

/** Milliseconds for a whole replay, and at most for one of its scenes. */
const [REPLAY_TIME, SCENE_TIME] = [14_000, 1600];

const objectiveOf = ({ h2_squared, cost }) => h2_squared + cost;
const moreOrLess = (ratio) =>
  `${Math.round(100 * Math.abs(ratio - 1))}% ${ratio < 1 ? "less" : "more"}`;

/** The end of the headline. */
function outcome({ first, now }) {
  if (first.h2_squared === null || now.h2_squared === null) return "";
  const ratio = now.h2_squared / first.h2_squared;
  if (Math.abs(ratio - 1) < 0.005) return "";
  return `They now shake ${moreOrLess(ratio)}${price(now.cost / first.cost)}.`;
}

/** Most of a fall in H2² is often bought with weight, so the headline names the price too. */
function price(ratio) {
  if (!Number.isFinite(ratio) || Math.abs(ratio - 1) < 0.005) return "";
  return `, at ${ratio < 2 ? moreOrLess(ratio) : `${number(ratio, 2)} times the`} weight cost`;
}

/** What is happening in a past round. */
function narration({ round, gap, first, now }) {
  const [before, after] = [objectiveOf(first), objectiveOf(now)];
  let text = "Links that the noise strains grow stronger, and slack ones fade.";
  if (Math.abs(after - before) <= 1e-9 * before) text = "The starting weights: both sides are alike.";
  else if (after > before) text = "A step too far: this much weight costs more than it saves.";
  else if (gap < 1e-3 * after) text = "Fine tuning, until the gap proves that nothing is better.";
  return `Round ${whole(round)}. ${text}`;
}

export class Story {
  #onShown;
  #state = null;
  #latest = null;
  #lastRound = null;
  /** The scene that is replayed, or null for the latest. */
  #past = null;
  #isPlaying = false;
  #isMoving = false;
  /** Counts what the visitor has asked for, so that an overtaken answer is dropped. */
  #asked = 0;

  /** `onShown` is told of each scene that comes on. */
  constructor(onShown) {
    this.#onShown = onShown;
    $("replay").onclick = () => this.#go(this.#isPlaying ? Infinity : 0, !this.#isPlaying);
    $("moment").oninput = () => this.#go($("moment").valueAsNumber, false);
  }

  update({ fresh, state, scene, scene_is_new, arena }, history) {
    this.#isMoving = arena !== null;
    [this.#state, this.#lastRound] = [state, history.rounds.at(-1)];
    if (fresh) [this.#past, this.#isPlaying, this.#asked] = [null, false, this.#asked + 1];
    if (scene_is_new) this.#latest = scene;
    if (scene_is_new && !this.#past) this.#onShown(scene);
    this.#write();
  }

  /** To the story's scene of that index, or beyond the last of them to the present. */
  async #go(index, isPlaying) {
    const [asked, rounds] = [++this.#asked, this.#state.story];
    const scene = index < rounds.length ? await pastScene(rounds[index]).catch(() => null) : null;
    if (asked !== this.#asked) return;
    [this.#past, this.#isPlaying] = [scene, isPlaying && scene !== null];
    this.#onShown(scene ?? this.#latest);
    this.#write();
    if (!this.#isPlaying) return;
    const wait = Math.min(SCENE_TIME, REPLAY_TIME / rounds.length);
    setTimeout(() => asked === this.#asked && this.#go(index + 1, true), wait);
  }

  #write() {
    const [past, { story, phase }] = [this.#past, this.#state];
    const scene = past ?? this.#latest;
    $("player").hidden = !story.length || phase === "ended";
    $("moment").max = story.length;
    $("moment").value = past ? story.indexOf(past.round) : story.length;
    set($("moment"), { "aria-valuetext": past ? `round ${past.round}` : "now" });
    write($("replay"), this.#isPlaying ? "Skip to now" : "Replay");
    write($("narration"), past ? narration(past) : this.#present());
    write($("now-title"), past ? `Replay of round ${whole(past.round)}` : "The swarm's weights");
    write($("outcome"), this.#latest ? outcome(this.#latest) : "");
    showFigures(scene, past ? past.gap : this.#lastRound?.gap);
  }

  #present() {
    const { converged } = this.#state;
    if (!this.#latest) return "No noisy follower has a way to a leader.";
    if (!this.#lastRound) return "The swarm has yet to begin, so both sides are alike.";
    if (this.#isMoving) return "Links come and go with distance, and the swarm retunes their weights on the way.";
    if (!converged) return "Links that the noise strains grow stronger, and slack ones fade.";
    const round = whole(this.#lastRound.round);
    return `By round ${round} the swarm had the best weights: strong where the noise strains a link.`;
  }
}

function showFigures(scene, gap) {
  const { first, now, equal } = scene ?? {};
  const text = (value, digits = 4) => (value == null ? "–" : number(value, digits));
  const since = (value, start) =>
    value == null || !start ? "" : `${change(value / start)} from ${number(start)}`;
  const texts = {
    h2: text(now?.h2_squared),
    "h2-note": since(now?.h2_squared, first?.h2_squared),
    cost: text(now?.cost),
    "cost-note": since(now?.cost, first?.cost),
    equal: text(equal),
    "equal-note": equal && now.h2_squared ? `${change(equal / now.h2_squared)} over the tuned ones` : "",
    gap: text(gap, 2),
    "first-h2": `H2² ${text(first?.h2_squared, 3)}`,
    "now-h2": `H2² ${text(now?.h2_squared, 3)}`,
  };
  for (const [id, value] of Object.entries(texts)) write($(id), value);
  const most = Math.max(first?.h2_squared ?? 0, now?.h2_squared ?? 0) || 1;
  $("first-bar").style.width = `${(100 * (first?.h2_squared ?? 0)) / most}%`;
  $("now-bar").style.width = `${(100 * (now?.h2_squared ?? 0)) / most}%`;
}
