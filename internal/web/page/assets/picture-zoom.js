// Zooms into a tile's picture by wheel, pinch or key, and pans it by dragging or with the arrow keys. camera.css applies the result.

const MAX_FACTOR = 8;
const DRAG_PIXELS = 4;
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** @typedef {{x: number, y: number}} Point in fractions of the tile, from its top left corner */

export class PictureZoom {
  factor = 1;

  #root;
  /** @type {Point} where the picture's own corner is */
  #corner = { x: 0, y: 0 };
  /** @type {Map<number, PointerEvent>} */
  #pointers = new Map();
  #draggedPixels = 0;

  /** @param {HTMLElement} root */
  constructor(root) {
    this.#root = root;
    root.addEventListener("wheel", (event) => {
      if (this.factor === 1 && event.deltaY >= 0) return; // the page scrolls
      event.preventDefault();
      this.#zoom(2 ** (-event.deltaY / (event.deltaMode ? 12 : 400)), this.#pointOf(event));
    }, { passive: false });
    root.addEventListener("pointerdown", (event) => {
      if (!this.#pointers.size) this.#draggedPixels = 0;
      this.#pointers.set(event.pointerId, event);
    });
    root.addEventListener("pointermove", (event) => this.#move(event));
    for (const name of /** @type {const} */ (["pointerup", "pointercancel", "pointerleave"])) {
      root.addEventListener(name, ({ pointerId }) => this.#pointers.delete(pointerId));
    }
    root.addEventListener("click", (event) => this.factor > 1 && this.#draggedPixels > DRAG_PIXELS && event.stopPropagation());
    root.addEventListener("keydown", (event) => {
      const arrow = ARROWS[event.key];
      if (!arrow || this.factor === 1) return;
      event.preventDefault();
      event.stopPropagation();
      this.#place(this.#corner.x + arrow[0] / 8, this.#corner.y + arrow[1] / 8);
    });
  }

  /** Doubles the zoom, or from the closest goes back to the whole picture. */
  cycle() {
    this.#zoom(this.factor < MAX_FACTOR ? 2 : 0, { x: 0.5, y: 0.5 });
    this.#root.focus();
  }

  /** @param {{clientX: number, clientY: number}} event */
  #pointOf({ clientX, clientY }) {
    const { left, top, width, height } = this.#root.getBoundingClientRect();
    return { x: (clientX - left) / width, y: (clientY - top) / height };
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const before = this.#pointers.get(event.pointerId);
    if (!before) return;
    this.#pointers.set(event.pointerId, event);
    this.#draggedPixels += Math.hypot(event.clientX - before.clientX, event.clientY - before.clientY);
    const other = [...this.#pointers.values()].find((pointer) => pointer !== event);
    if (other) {
      /** @param {PointerEvent} finger */
      const spread = (finger) => Math.max(1, Math.hypot(finger.clientX - other.clientX, finger.clientY - other.clientY));
      this.#zoom(spread(event) / spread(before), this.#pointOf(other));
      return;
    }
    const [from, to] = [this.#pointOf(before), this.#pointOf(event)];
    this.#place(this.#corner.x + to.x - from.x, this.#corner.y + to.y - from.y);
  }

  /**
   * @param {number} by
   * @param {Point} still the point that does not move
   */
  #zoom(by, still) {
    const factor = Math.min(MAX_FACTOR, Math.max(1, this.factor * by));
    const growth = factor / this.factor;
    this.factor = factor;
    this.#place(still.x - (still.x - this.#corner.x) * growth, still.y - (still.y - this.#corner.y) * growth);
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  #place(x, y) {
    /** @param {number} value */
    const keepCovering = (value) => Math.min(0, Math.max(1 - this.factor, value));
    this.#corner = { x: keepCovering(x), y: keepCovering(y) };
    this.#root.style.setProperty("--zoom", `translate(${100 * this.#corner.x}%, ${100 * this.#corner.y}%) scale(${this.factor})`);
    this.#root.classList.toggle("zoomed", this.factor > 1);
  }
}
