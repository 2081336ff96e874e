// The picture that follows the pointer along the timeline bar.
import { byId, element, patch } from "./dom.js";
import { kindLabel } from "./event-kinds.js";
import { Thumbnail } from "./thumbnail.js";

/**
 * @import {EventMarks} from "./event-marks.js"
 * @import {TimelineBar} from "./timeline-bar.js"
 */

const MARGIN_PX = 8;

export class TimelinePreview {
  camera = "";
  #root = byId("timeline-preview");
  #thumbnail = new Thumbnail();
  #kinds = element("div", {});
  #timelineBar;
  #marks;
  /** @type {number | undefined} the time under the pointer, if it has footage */
  #wanted;
  /** @type {number | undefined} the time whose picture was last asked for */
  #asked;
  /** @type {AbortController | undefined} set while a picture loads */
  #loading;

  /**
   * @param {TimelineBar} timelineBar
   * @param {EventMarks} marks
   */
  constructor(timelineBar, marks) {
    this.#timelineBar = timelineBar;
    this.#marks = marks;
    this.#root.append(this.#thumbnail.root, this.#kinds);
    // Zooming, or footage that has only now been listed, changes what lies under a pointer that rests.
    for (const change of ["hover", "draw"]) timelineBar.addEventListener(change, () => this.#show(timelineBar.hoverX));
    // The player is about to show that picture, and needs the link and the decoder for it.
    timelineBar.root.addEventListener("click", () => this.#loading?.abort());
  }

  /** @param {number | undefined} clientX undefined hides the picture */
  #show(clientX) {
    this.#root.hidden = clientX === undefined;
    if (clientX === undefined) return this.#clear("");
    const time = this.#timelineBar.timeAt(clientX);
    patch(this.#kinds, this.#marks.kindsAt(time).map(kindLabel));
    const { offsetWidth, style } = this.#root;
    style.left = `${Math.max(MARGIN_PX, Math.min(document.documentElement.clientWidth - offsetWidth - MARGIN_PX, clientX - offsetWidth / 2))}px`;
    style.top = `${this.#timelineBar.root.getBoundingClientRect().top - MARGIN_PX}px`;
    const missing = this.#timelineBar.whyNoFootage(time);
    if (missing) return this.#clear(missing);
    this.#wanted = time;
    return this.#load();
  }

  /** @param {string} text */
  #clear(text) {
    this.#wanted = this.#asked = undefined;
    this.#loading?.abort();
    this.#thumbnail.say(text);
  }

  /** A picture under way is not given up for a newer one, or a moving pointer would never see any. */
  async #load() {
    while (!this.#loading && this.#wanted !== undefined && this.#wanted !== this.#asked) {
      const time = (this.#asked = this.#wanted);
      this.#loading = new AbortController();
      await this.#thumbnail.draw(this.camera, time, this.#loading.signal, this.#timelineBar.footageStart(time));
      this.#loading = undefined;
    }
  }
}
