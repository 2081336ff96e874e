// Keeps the timeline and the list of gaps supplied with the footage in view.
import * as api from "./api.js";
import { byId, element, patch, sentence } from "./dom.js";
import * as format from "./format.js";
import { link } from "./route.js";

const MAX_LISTED_GAPS = 100;
const LEAD_IN_MS = 5 * format.SECOND;

/** @type {Record<string, string>} */
const GAP_REASONS = {
  stopped: "the recorder was stopped",
  stalled: "the camera stopped sending",
  closed: "the camera closed the connection",
  unreachable: "the camera could not be reached",
  unauthorized: "the camera refused the password",
  reconnected: "the camera was reconnected",
  no_frames: "the camera sent nothing",
  crash: "the recorder crashed or lost power",
  disk_full: "the disk was full",
  write_error: "the disk failed",
  queue_overflow: "the disk was too slow",
  clock_step: "the recorder's clock was changed",
  damaged: "the footage is damaged",
  retention: "deleted by retention",
};

export class FootageLoader {
  #timeline;
  #camera = "";
  /** @type {api.TimeRange | undefined} */
  #loaded;
  /** @type {api.Gap[]} */
  #gaps = [];
  #freshUntil = 0;
  #isLoading = false;

  /** @param {import("./timeline.js").Timeline} timeline */
  constructor(timeline) {
    this.#timeline = timeline;
  }

  /** @param {string} camera empty to stop */
  reset(camera) {
    this.#camera = camera;
    this.#loaded = undefined;
    this.#gaps = [];
    this.#timeline.showFootage({ spans: [], gaps: [] });
  }

  /** Asks the recorder if the view has left what is loaded, or that has grown old. */
  async refresh() {
    const camera = this.#camera;
    const { view, lengthMs } = this.#timeline;
    const isCovered = this.#loaded && this.#loaded.from <= view.from && this.#loaded.to >= view.to;
    if (isCovered) this.#listGaps();
    if (!camera || this.#isLoading || (isCovered && performance.now() < this.#freshUntil)) return;

    const range = { from: Math.max(0, view.from - lengthMs / 2), to: view.to + lengthMs / 2 };
    this.#isLoading = true;
    try {
      const footage = await api.footage(camera, range);
      if (camera === this.#camera) {
        this.#loaded = range;
        this.#gaps = footage.gaps;
        this.#timeline.showFootage(footage);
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

  #listGaps() {
    const inView = this.#gaps.filter((gap) => this.#timeline.overlaps(gap)).reverse();
    const rows = inView.slice(0, MAX_LISTED_GAPS).map((gap) => element("li", {}, element("div", {},
      element("a", { href: link({ camera: this.#camera, time: gap.from - LEAD_IN_MS }) }, format.timeRange(gap)),
      element("p", { class: "muted" },
        [format.duration(gap.to - gap.from), GAP_REASONS[gap.reason] ?? gap.reason.replaceAll("_", " ")].filter(Boolean).join(": ")))));
    const rest = inView.length - rows.length;
    if (rest || !rows.length) rows.push(element("li", { class: "muted" }, rest ? `Zoom in for ${format.count(rest, "earlier gap")}.` : "None."));
    patch(byId("gaps"), rows);
  }
}
