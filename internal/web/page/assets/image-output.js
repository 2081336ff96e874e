// Plays Motion JPEG, which no browser decodes as video, by drawing its images. It has the methods of a MediaOutput.

/** An image reaches the screen about this many seconds after it was chosen, so in motion it is chosen that much earlier. */
const DRAWING_TIME = 0.04;

/** Times are seconds. */
export class ImageOutput {
  element = document.createElement("canvas");
  hasFailed = false;
  isFinished = false;

  /** @type {{start: number, image: Blob}[]} */
  #pictures = [];
  #end = 0;
  #rate = 0;
  /** The position, and the moment at which it was that. */
  #anchor = { time: 0, atMs: 0 };
  /** @type {Blob | undefined} */
  #drawn;
  #isDrawing = false;
  #isSeeking = true;
  #animation = 0;

  get time() {
    const time = this.#anchor.time + (this.#rate * (performance.now() - this.#anchor.atMs)) / 1000;
    return Math.min(time, Math.max(this.#end, this.#anchor.time));
  }

  get range() {
    return this.#pictures[0] && { start: this.#pictures[0].start, end: this.#end };
  }

  get isSettled() {
    return !this.#isSeeking;
  }

  /** @param {number} time */
  seek(time) {
    this.#anchor = { time, atMs: performance.now() };
    this.#isSeeking = true;
    this.#draw();
  }

  /** @param {number} rate 0 pauses */
  run(rate) {
    this.#anchor = { time: this.time, atMs: performance.now() };
    this.#rate = rate;
    this.#draw();
  }

  /**
   * @param {import("./boxes.js").Bytes} bytes
   * @param {number} start
   * @param {number} end
   */
  add(bytes, start, end) {
    this.#anchor = { time: this.time, atMs: performance.now() }; // time spent waiting for this does not count
    this.#pictures.push({ start, image: new Blob([bytes], { type: "image/jpeg" }) });
    this.#end = end;
  }

  /** @param {number} time */
  dropBefore(time) {
    this.#pictures = this.#pictures.filter(({ start }) => start >= time);
  }

  finish() {
    this.isFinished = true;
  }

  close() {
    this.#pictures = [];
    this.#rate = 0;
    this.element.remove();
  }

  async #draw() {
    cancelAnimationFrame(this.#animation);
    if (this.#rate) this.#animation = requestAnimationFrame(() => this.#draw());
    if (this.#isDrawing) return;
    const time = this.time + this.#rate * DRAWING_TIME;
    const image = this.#pictures[Math.max(1, this.#pictures.filter(({ start }) => start <= time).length) - 1]?.image;
    if (!image || image === this.#drawn) {
      this.#isSeeking &&= !image;
      return;
    }
    this.#isDrawing = true;
    // A damaged image leaves the one before it on show.
    const bitmap = await createImageBitmap(image).catch(() => undefined);
    if (bitmap) {
      if (this.element.width !== bitmap.width || this.element.height !== bitmap.height) {
        Object.assign(this.element, { width: bitmap.width, height: bitmap.height });
      }
      this.element.getContext("2d")?.drawImage(bitmap, 0, 0);
      bitmap.close();
    }
    this.#drawn = image;
    this.#isDrawing = false;
    if (!this.#rate) this.#draw();
    else this.#isSeeking = false;
  }
}
