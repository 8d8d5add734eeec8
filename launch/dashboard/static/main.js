// The page: each frame from the server goes into the history, and then to every part.

import { Charts } from "./charts.js";
import { Controls } from "./controls.js";
import { Dragging } from "./dragging.js";
import { History } from "./history.js";
import { NetworkMap } from "./network.js";
import { follow } from "./server.js";
import { Shaking } from "./shaking.js";
import { Story } from "./story.js";
import { showEvents, showFailure, showStatus, showTiles } from "./summary.js";
import { Swarm } from "./swarm.js";
import { TreeFigure } from "./tree.js";

// Seconds between frames: brisk while the swarm has time to spare, sparing while it races, and
// longer still if drawing is hard work.
const BRISK = 0.25;
const SPARING = 2;
const LONGEST = 5;
const REST_PER_WORK = 20;
// Motion needs more frames to look like motion.
const FLUID = 0.08;
const FLUID_REST_PER_WORK = 4;

const swarm = new Swarm();
const map = new NetworkMap(swarm, (thing) => controls.choose(thing));
const controls = new Controls(swarm, (thing) => map.highlight(thing));
const shaking = new Shaking(swarm);
const story = new Story((scene) => shaking.show(scene));
const dragging = new Dragging(swarm, map);
const charts = new Charts();
const tree = new TreeFigure();
let history = new History();
let hold = BRISK;
let state = null;

function show(frame) {
  const began = performance.now();
  state = frame.state;
  if (frame.fresh) history = new History();
  history.add(frame);
  swarm.update(frame);

  showStatus(frame);
  showTiles(frame, history);
  showEvents(history.events, state.faults);
  map.update(frame);
  controls.update(frame);
  dragging.update();
  charts.update(history, frame.arena !== null);
  tree.update(frame);
  story.update(frame, history);

  // Gossip keeps time by the clock, so it never races.
  const isRacing = state.phase === "running" && state.pace < BRISK && state.method !== "gossip";
  shaking.update(isRacing);
  const spent = frame.drawing && !frame.arena ? 0 : (performance.now() - began) / 1000;
  const [least, rest] =
    frame.arena && !isRacing
      ? [FLUID, FLUID_REST_PER_WORK]
      : [isRacing ? SPARING : BRISK, REST_PER_WORK];
  hold = Math.max(least, Math.min(LONGEST, rest * spent));
}

follow(
  () => ({ hold, ...tree.wishes }),
  show,
  (error) => showFailure(error, state),
);
