// Keeps the timeline bar and the list of gaps and damage supplied with the footage in view.
import * as api from "./api.js";
import { byId, element, patch, sentence } from "./dom.js";
import * as format from "./format.js";
import { link } from "./route.js";

const MAX_LISTED_FLAWS = 100;
const LEAD_IN_MS = 5 * format.SECOND;

/** @typedef {api.TimeRange & {text: string}} Flaw a gap, or a stretch that is damaged or cannot be read */

/**
 * @param {api.Footage} footage
 * @returns {Flaw[]} the latest first
 */
function flawsOf({ gaps, damage, unreadable = [] }) {
  return [
    ...gaps,
    ...unreadable.map(({ from = 0, to = api.now(), text }) => ({ from, to, text })),
    ...damage.map(({ from, to }) => ({ from, to, text: "damaged on disk; what can play is kept" })),
  ].sort((a, b) => b.from - a.from);
}

export class FootageLoader {
  #timelineBar;
  #camera = "";
  /** @type {api.TimeRange | undefined} */
  #loaded;
  /** @type {Flaw[]} */
  #flaws = [];
  #freshUntil = 0;
  #isLoading = false;

  /** @param {import("./timeline-bar.js").TimelineBar} timelineBar */
  constructor(timelineBar) {
    this.#timelineBar = timelineBar;
  }

  /** @param {string} camera empty to stop */
  reset(camera) {
    this.#camera = camera;
    this.#loaded = undefined;
    this.#flaws = [];
    this.#timelineBar.showFootage({ spans: [], gaps: [], damage: [] });
  }

  /** Asks the recorder if the view has left what is loaded, or that has grown old. */
  async refresh() {
    const camera = this.#camera;
    const { view, lengthMs } = this.#timelineBar;
    const isCovered = this.#loaded && this.#loaded.from <= view.from && this.#loaded.to >= view.to;
    if (isCovered) this.#listFlaws();
    if (!camera || this.#isLoading || (isCovered && performance.now() < this.#freshUntil)) return;

    const range = { from: Math.max(0, view.from - lengthMs / 2), to: view.to + lengthMs / 2 };
    this.#isLoading = true;
    try {
      const footage = await api.footage(camera, range);
      if (camera === this.#camera) {
        this.#loaded = range;
        this.#flaws = flawsOf(footage);
        this.#timelineBar.showFootage(footage);
      }
    } catch (error) {
      patch(byId("gaps"), [element("li", { class: "error" }, sentence(error))]);
      return;
    } finally {
      this.#isLoading = false;
    }
    // A wide view costs the recorder more and changes by a pixel less often.
    this.#freshUntil = performance.now() + Math.max(format.SECOND, Math.min(format.MINUTE, lengthMs / 2000));
    await this.refresh();
  }

  #listFlaws() {
    const inView = this.#flaws.filter((flaw) => this.#timelineBar.overlaps(flaw));
    const rows = inView.slice(0, MAX_LISTED_FLAWS).map((flaw) => element("li", {}, element("div", {},
      element("a", { href: link({ camera: this.#camera, time: flaw.from - LEAD_IN_MS }) }, format.timeRange(flaw)),
      element("p", { class: "muted" }, `${format.duration(flaw.to - flaw.from)}: ${flaw.text}`))));
    const rest = inView.length - rows.length;
    if (rest || !rows.length) rows.push(element("li", { class: "muted" }, rest ? `Zoom in for ${rest} more.` : "None."));
    patch(byId("gaps"), rows);
  }
}
