// Moving a follower by hand: by the pointer, or by Shift and the arrow keys.

import { send } from "./controls.js";
import { $ } from "./dom.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const KEY_STEP = 0.08;
/** Pixels that the pointer must travel before a click becomes a drag. */
const SLACK = 4;
/** Milliseconds for which a follower is drawn where it was put, while the server catches up. */
const CATCHING_UP = 600;

export class Dragging {
  #swarm;
  #map;
  #grabbed = null;
  #isSending = false;
  #lettingGo = null;

  constructor(swarm, map) {
    this.#swarm = swarm;
    this.#map = map;
    const element = $("network");
    element.addEventListener("pointerdown", (event) => {
      const node = map.thingAt(event);
      if (event.button || !this.#canMove(node)) return;
      this.#grabbed = { name: node.name, x: event.clientX, y: event.clientY, hasMoved: false };
      element.setPointerCapture(event.pointerId);
    });
    // In the capturing phase, so that a zoomed view does not pan as well.
    element.parentElement.addEventListener("pointermove", (event) => this.#drag(event), true);
    element.addEventListener("lostpointercapture", () => {
      if (this.#grabbed?.hasMoved) this.#drop();
      this.#grabbed = null;
    });
    element.addEventListener("keydown", (event) => {
      const node = swarm.nodes.find(({ agents }) => agents.includes($("agent").value));
      if (!event.shiftKey || !(event.key in ARROWS) || !this.#canMove(node)) return;
      event.preventDefault();
      const [dx, dy] = ARROWS[event.key].map((sign) => KEY_STEP * sign);
      this.#put(node.name, { x: node.x + dx, y: node.y + dy });
      this.#drop();
    });
  }

  /** With each frame, tell the server where the hand is, unless the last word is still on its way. */
  async update() {
    if (!this.#grabbed?.hasMoved || this.#isSending) return;
    this.#isSending = true;
    await this.#send();
    this.#isSending = false;
  }

  #canMove(node) {
    return node?.moves && document.body.classList.contains("steerable");
  }

  #drag(event) {
    const grabbed = this.#grabbed;
    if (!grabbed) return;
    event.stopPropagation();
    grabbed.hasMoved ||= Math.hypot(event.clientX - grabbed.x, event.clientY - grabbed.y) > SLACK;
    if (grabbed.hasMoved) this.#put(grabbed.name, this.#map.placeOf(event));
  }

  #put(name, place) {
    clearTimeout(this.#lettingGo);
    this.#swarm.hold(name, place);
    this.#map.redraw();
  }

  async #drop() {
    const { hand } = this.#swarm;
    await this.#send();
    if (hand !== this.#swarm.hand) return;
    this.#lettingGo = setTimeout(() => (this.#swarm.hand = null), CATCHING_UP);
  }

  async #send() {
    const { hand, arena } = this.#swarm;
    if (hand && arena) await send({ action: "move", follower: hand.name, to: hand.to });
  }
}
