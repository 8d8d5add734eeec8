// Zooming and panning: from the layout's unit square, y upward, to the pixels of an element.

import { $, watchSize } from "./dom.js";

const MARGIN = 32;
const MOST_ZOOM = 40;
const STEP = 1.6;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class Viewport {
  width = 0;
  height = 0;
  #extent = { x: 1, y: 1 };
  #zoom = 1;
  #centre = { x: 0.5, y: 0.5 };
  #element;
  #onMoved;

  constructor(element, onMoved) {
    this.#element = element;
    this.#onMoved = onMoved;
    watchSize(element.parentElement, (width, height) => {
      Object.assign(this, { width, height });
      onMoved();
    });
    $("zoom-in").onclick = () => this.#magnify(STEP);
    $("zoom-out").onclick = () => this.#magnify(1 / STEP);
    element.ondblclick = (event) => this.#magnify(STEP, event);
    element.onwheel = (event) => {
      if (!event.ctrlKey) return; // a plain wheel scrolls the page, and a pinch counts as Ctrl
      event.preventDefault();
      this.#magnify(STEP ** (-Math.sign(event.deltaY) / 4), event);
    };
    element.addEventListener("pointermove", (event) => {
      if (event.buttons && this.#zoom > 1) this.#pan(event.movementX, event.movementY);
    });
    element.onkeydown = (event) => {
      const factor = { "+": STEP, "=": STEP, "-": 1 / STEP }[event.key];
      if (factor && !event.ctrlKey && !event.metaKey) {
        this.#magnify(factor);
      } else if (event.key in ARROWS && !event.shiftKey && this.#zoom > 1) {
        event.preventDefault();
        this.#pan(...ARROWS[event.key].map((sign) => 60 * sign));
      }
    };
  }

  /** Pixels to a unit of the layout. */
  get #scale() {
    const room = (pixels, extent) => Math.max(1, pixels - 2 * MARGIN) / Math.max(extent, 1e-3);
    const { x, y } = this.#extent;
    return this.#zoom * Math.min(room(this.width, x), room(this.height, y));
  }

  /** The pixels that the drawing covers. A line counts as a strip. */
  get area() {
    return Math.max(this.#extent.x * this.#scale, 60) * Math.max(this.#extent.y * this.#scale, 60);
  }

  fit(extent) {
    this.#extent = extent;
    this.#pan(0, 0);
  }

  toPixels({ x, y }) {
    const scale = this.#scale;
    return {
      x: this.width / 2 + scale * (x - this.#centre.x),
      y: this.height / 2 - scale * (y - this.#centre.y),
    };
  }

  toLayout({ x, y }) {
    const scale = this.#scale;
    return {
      x: this.#centre.x + (x - this.width / 2) / scale,
      y: this.#centre.y - (y - this.height / 2) / scale,
    };
  }

  shows({ x, y }) {
    return x >= 0 && y >= 0 && x <= this.width && y <= this.height;
  }

  pointOf({ clientX, clientY }) {
    const { left, top } = this.#element.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }

  /** About the pointer, if an event brings one. */
  #magnify(factor, event) {
    const before = this.#zoom;
    this.#zoom = Math.min(MOST_ZOOM, Math.max(1, before * factor));
    this.#element.classList.toggle("zoomed", this.#zoom > 1);
    const middle = { x: this.width / 2, y: this.height / 2 };
    const [{ x, y }, drift] = [event ? this.pointOf(event) : middle, 1 - this.#zoom / before];
    this.#pan(drift * (x - middle.x), drift * (y - middle.y));
  }

  /** By so many pixels, as far as the drawing goes. */
  #pan(dx, dy) {
    const scale = this.#scale;
    const kept = (centre, extent, pixels) => {
      const least = Math.min(extent / 2, (pixels / 2 - MARGIN) / scale);
      return this.#zoom > 1 ? Math.min(extent - least, Math.max(least, centre)) : extent / 2;
    };
    this.#centre = {
      x: kept(this.#centre.x - dx / scale, this.#extent.x, this.width),
      y: kept(this.#centre.y + dy / scale, this.#extent.y, this.height),
    };
    this.#onMoved();
  }
}
