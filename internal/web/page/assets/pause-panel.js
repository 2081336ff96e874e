// Pausing and resuming a camera's recording, for logins that may.
import * as api from "./api.js";
import { byId, onClick, onSubmit, sentence, toast, typed } from "./dom.js";
import * as format from "./format.js";

export class PausePanel {
  #dialog = typed("pause-dialog", HTMLDialogElement);
  /** @type {api.Camera | undefined} */
  #camera;
  #onChange;

  /** @param {() => Promise<unknown>} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
    onClick("pause-recording", () => this.#offer());
    onClick("resume-recording", () => this.#camera && api.resume(this.#camera.name).then(onChange).catch(toast));
    onClick("pause-cancel", () => this.#dialog.close());
    onSubmit("pause-form", () => this.#pause());
  }

  /** @param {api.Camera | undefined} camera */
  show(camera) {
    // A sub-stream is paused with its camera.
    const mayPause = api.may("pause") && camera && camera.state !== "archived" && !camera.substream_of;
    if (!mayPause || camera.name !== this.#camera?.name) this.#dialog.close();
    this.#camera = camera;
    byId("pause-recording").hidden = !mayPause || camera.state === "paused";
    byId("resume-recording").hidden = !mayPause || camera.state !== "paused";
  }

  #offer() {
    typed("pause-form", HTMLFormElement).reset();
    byId("pause-title").textContent = `Pause ${this.#camera && format.title(this.#camera)}?`;
    byId("pause-error").textContent = "";
    this.#dialog.showModal();
  }

  async #pause() {
    const camera = this.#camera;
    if (!camera) return;
    const text = typed("pause-until", HTMLInputElement).value.trim();
    try {
      const until = text ? await api.readTime(text) : undefined;
      if (until !== undefined && until <= api.now()) throw new Error(`${format.dateTime(until)} is not in the future`);
      await api.pause(camera.name, until);
      this.#dialog.close();
      await this.#onChange();
    } catch (error) {
      byId("pause-error").textContent = sentence(error);
    }
  }
}
