// A box with a small picture, or with the reason why there is none.
import { hasStatus } from "./api.js";
import { drawThumbnail } from "./cameras.js";
import { element, sentence } from "./dom.js";

export class Thumbnail {
  #canvas = document.createElement("canvas");
  #note = element("span", {});
  root = element("span", { class: "thumbnail" }, this.#canvas, this.#note);

  /**
   * The box's data-shown is the picture's true time.
   * @param {string} camera
   * @param {number} time
   * @param {AbortSignal} signal
   * @param {number} [earliest] an older picture would mislead, and is not shown
   * @returns {Promise<number | undefined>} the picture's true time, if there is one
   */
  async draw(camera, time, signal, earliest = 0) {
    try {
      const shown = await drawThumbnail(this.#canvas, camera, time, signal);
      if (shown >= earliest) {
        this.#note.textContent = "";
        this.root.dataset.shown = String(shown);
        return shown;
      }
      this.say("No picture");
    } catch (error) {
      if (!signal.aborted) this.say(hasStatus(error, 404) ? "No picture" : sentence(error));
    }
    return undefined;
  }

  /** @param {string} text to show in place of the picture */
  say(text) {
    this.#canvas.width = this.#canvas.height = 1;
    this.#note.textContent = text;
    delete this.root.dataset.shown;
  }
}
