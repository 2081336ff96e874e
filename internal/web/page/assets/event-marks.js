// A camera's events under the timeline bar, with a lane for each kind in view.
import { activity } from "./api.js";
import { byId, patch, sentence } from "./dom.js";
import { KIND_NAMES, kindLabel } from "./event-kinds.js";
import { MINUTE, SECOND } from "./format.js";

/**
 * @import {Mark, TimeRange} from "./api.js"
 * @import {TimelineBar} from "./timeline-bar.js"
 */

const MIN_WIDTH_PX = 3;
const SVG = "http://www.w3.org/2000/svg";

export class EventMarks {
  #lanes = document.createElementNS(SVG, "svg");
  #timelineBar;
  #camera = "";
  /** @type {Mark[]} */
  #marks = [];
  /** @type {TimeRange | undefined} */
  #loaded;
  #problem = "";
  #freshUntil = 0;
  #isLoading = false;

  /** @param {TimelineBar} timelineBar */
  constructor(timelineBar) {
    this.#timelineBar = timelineBar;
    this.#lanes.setAttribute("preserveAspectRatio", "none");
    byId("timeline-events").append(this.#lanes);
    timelineBar.addEventListener("draw", () => {
      this.#draw();
      this.#load();
    });
  }

  /** @param {string} camera empty to stop */
  show(camera) {
    if (camera !== this.#camera) {
      this.#camera = camera;
      this.#marks = [];
      this.#loaded = undefined;
      this.#draw();
    }
    this.#load();
  }

  /** @param {number} time */
  kindsAt(time) {
    const reachMs = (MIN_WIDTH_PX * this.#timelineBar.lengthMs) / this.#timelineBar.root.clientWidth;
    return [...new Set(this.#marks.filter(({ from, to }) => from - reachMs <= time && time <= to + reachMs).map(({ kind }) => kind))];
  }

  async #load() {
    const camera = this.#camera;
    const loaded = this.#loaded;
    const { view, lengthMs } = this.#timelineBar;
    // The recorder joins marks to suit the range, so zooming in needs new ones.
    const suits = loaded && loaded.from <= view.from && loaded.to >= view.to && loaded.to - loaded.from < 4 * lengthMs;
    if (!camera || this.#isLoading || (suits && performance.now() < this.#freshUntil)) return;
    const range = { from: Math.max(0, view.from - lengthMs / 2), to: view.to + lengthMs / 2 };
    this.#isLoading = true;
    const answer = await activity(camera, range).catch((error) => sentence(`the events cannot be shown: ${error.message}`));
    this.#isLoading = false;
    if (camera === this.#camera) {
      [this.#marks, this.#problem] = typeof answer === "string" ? [[], answer] : [answer, ""];
      this.#loaded = range;
      this.#freshUntil = performance.now() + Math.max(1.5 * SECOND, Math.min(MINUTE, lengthMs / 2000));
      this.#draw();
    }
    this.#load();
  }

  /** Each kind is one path, since thousands of elements would make panning slow. */
  #draw() {
    const { view, lengthMs, root: { clientWidth } } = this.#timelineBar;
    const xOf = (/** @type {number} */ time) => Math.round(clientWidth * Math.max(0, Math.min(1, (time - view.from) / lengthMs)));
    const inView = this.#marks.filter(({ from, to }) => to >= view.from && from <= view.to);
    const kinds = Object.keys(KIND_NAMES).filter((kind) => inView.some((mark) => mark.kind === kind));
    this.#lanes.setAttribute("viewBox", `0 0 ${clientWidth} ${Math.max(2, kinds.length)}`);
    this.#lanes.replaceChildren(...kinds.map((kind, lane) => {
      const path = document.createElementNS(SVG, "path");
      path.dataset.kind = kind;
      path.setAttribute("d", inView.filter((mark) => mark.kind === kind).map(({ from, to }) =>
        `M${xOf(from)} ${lane + 0.15}h${Math.max(MIN_WIDTH_PX, xOf(to) - xOf(from))}v.85H${xOf(from)}z`).join(""));
      return path;
    }));
    patch(byId("legend-events"), this.#problem ? [document.createTextNode(this.#problem)] : kinds.map(kindLabel));
  }
}
