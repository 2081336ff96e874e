// A range as a dozen pictures, for finding when something changed. A click narrows the range to that picture's stretch.
import { footage } from "./api.js";
import { byId, element, onClick, sentence, typed } from "./dom.js";
import * as format from "./format.js";
import { Thumbnail } from "./thumbnail.js";

/** @import {TimeRange} from "./api.js" */

const CELLS = 12;
/** Keyframes are seconds apart, so a shorter stretch is played instead of divided. */
const MIN_DIVIDED_MS = 12 * format.SECOND;
/** The first picture of a span may be shown this long after the span begins. */
const FIRST_PICTURE_DELAY_MS = 500;

export class PictureGrid {
  #dialog = typed("grid-dialog", HTMLDialogElement);
  #camera = "";
  /** @type {TimeRange[]} the range on show last, after those that led to it */
  #path = [];
  #loading = new AbortController();
  #play;

  /** @param {(range: TimeRange) => void} play */
  constructor(play) {
    this.#play = play;
    this.#dialog.addEventListener("close", () => this.#dialog.open || this.#loading.abort());
    onClick("grid-close", () => this.close());
    onClick("grid-play", () => this.#finish(this.#range));
    onClick("grid-wider", () => this.#widen());
    onClick("grid-earlier", () => this.#shift(-1));
    onClick("grid-later", () => this.#shift(1));
  }

  get #range() {
    return this.#path.at(-1) ?? { from: 0, to: 0 };
  }

  /**
   * @param {string} camera
   * @param {TimeRange} range
   */
  open(camera, range) {
    this.#camera = camera;
    this.#path = [range];
    this.#dialog.showModal();
    this.#show(true);
  }

  close() {
    this.#dialog.close();
  }

  /** @param {TimeRange} range */
  #finish(range) {
    this.close();
    this.#play(range);
  }

  #widen() {
    const { from, to } = this.#range;
    this.#path.pop();
    if (!this.#path.length) this.#path.push({ from: Math.max(0, from - (to - from)), to });
    this.#show(false);
  }

  /** @param {number} direction */
  #shift(direction) {
    const { from, to } = this.#range;
    const start = Math.max(0, from + direction * (to - from));
    this.#path.splice(-1, 1, { from: start, to: start + to - from });
    this.#show(false);
  }

  /** @param {boolean} takesFocus */
  async #show(takesFocus) {
    this.#loading.abort();
    const { signal } = (this.#loading = new AbortController());
    const range = this.#range;
    const stepMs = (range.to - range.from) / CELLS;
    const cells = Array.from({ length: CELLS }, (_, index) => this.#cell({ from: range.from + index * stepMs, to: range.from + (index + 1) * stepMs }));
    const advice = stepMs < MIN_DIVIDED_MS ? "Pick one to play from there" : "Pick the last one before the change";
    byId("grid-range").textContent = `${format.timeRange(range)}, a picture every ${format.duration(stepMs)}. ${advice}.`;
    byId("grid").replaceChildren(...cells.map(({ button }) => element("li", {}, button)));
    if (takesFocus) cells[0]?.button.focus();
    try {
      const { spans } = await footage(this.#camera, range, signal);
      for (const cell of cells) {
        const span = spans.find(({ from, to }) => to > cell.stretch.from && from < cell.stretch.to);
        if (span) cell.draw(span.from > cell.stretch.from ? span.from + FIRST_PICTURE_DELAY_MS : cell.stretch.from, signal);
        else cell.thumbnail.say("No footage");
      }
    } catch (error) {
      if (!signal.aborted) byId("grid-range").textContent = sentence(error);
    }
  }

  /** @param {TimeRange} stretch */
  #cell(stretch) {
    const { from, to } = this.#range;
    const label = format.date(from) === format.date(to - 1) ? format.timeOfDay : format.dateTime;
    const thumbnail = new Thumbnail();
    const caption = element("span", {}, label(stretch.from));
    const button = element("button", {}, thumbnail.root, caption);
    let start = stretch.from;
    button.addEventListener("click", () => {
      // The picture may be a little older than its stretch, and the change may lie between the two.
      if (stretch.to - stretch.from < MIN_DIVIDED_MS) return this.#finish({ from: Math.min(start, stretch.from), to: stretch.to });
      this.#path.push(stretch);
      return this.#show(true);
    });
    /** @type {(time: number, signal: AbortSignal) => Promise<void>} */
    const draw = async (time, signal) => {
      start = (await thumbnail.draw(this.#camera, time, signal, time - format.MINUTE)) ?? start;
      caption.textContent = label(start);
    };
    return { stretch, button, thumbnail, draw };
  }
}
