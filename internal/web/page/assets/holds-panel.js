// A camera's holds: the list, and the dialogs that add and remove one.
import * as api from "./api.js";
import { byId, element, onClick, onSubmit, patch, sentence, toast, typed } from "./dom.js";
import * as format from "./format.js";
import { link } from "./route.js";

export class HoldsPanel {
  #addDialog = typed("hold-dialog", HTMLDialogElement);
  #removeDialog = typed("remove-dialog", HTMLDialogElement);
  #camera = "";
  /** @type {api.Hold[]} */
  #holds = [];
  /** @type {api.TimeRange} what the open dialog would hold */
  #range = { from: 0, to: 0 };
  #idToRemove = "";
  #loadsUnderWay = 0;
  #onChange;

  /** @param {(holds: api.Hold[]) => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
    onSubmit("hold-form", () => this.#add());
    onClick("hold-cancel", () => this.#addDialog.close());
    onClick("remove-confirm", () => api.removeHold(this.#idToRemove).then(() => this.#load(), toast));
    byId("holds").addEventListener("click", ({ target }) => {
      const hold = this.#holds.find(({ id }) => target instanceof HTMLElement && id === target.dataset.remove);
      if (!hold) return;
      this.#idToRemove = hold.id;
      byId("remove-range").textContent = [format.timeRange(hold), hold.note].filter(Boolean).join(": ");
      this.#removeDialog.showModal();
    });
  }

  /**
   * Loads a camera's holds unless that is under way: on a hung disk, piled-up requests would block the page's others.
   * @param {string} camera
   */
  refresh(camera) {
    if (camera !== this.#camera) this.#show([]);
    else if (this.#loadsUnderWay) return;
    this.#camera = camera;
    this.#load();
  }

  async #load() {
    const camera = this.#camera;
    this.#loadsUnderWay++;
    try {
      const holds = await api.holds(camera);
      if (camera === this.#camera) this.#show(holds);
    } catch (error) {
      patch(byId("holds"), [element("li", { class: "error" }, sentence(error))]);
    } finally {
      this.#loadsUnderWay--;
    }
  }

  /** @param {api.TimeRange} range */
  offer(range) {
    this.#range = range;
    typed("hold-form", HTMLFormElement).reset();
    byId("hold-range").textContent = `${format.timeRange(range)}. Retention will not delete it.`;
    byId("hold-error").textContent = "";
    this.#addDialog.showModal();
  }

  async #add() {
    const days = Number(typed("hold-days", HTMLSelectElement).value);
    const submit = typed("hold-submit", HTMLButtonElement);
    submit.disabled = true;
    try {
      await api.addHold(this.#camera, this.#range, typed("hold-note", HTMLInputElement).value, days ? api.now() + days * format.DAY : undefined);
      this.#addDialog.close();
      await this.#load();
    } catch (error) {
      byId("hold-error").textContent = sentence(error);
    } finally {
      submit.disabled = false;
    }
  }

  /** @param {api.Hold[]} holds */
  #show(holds) {
    this.#holds = holds;
    const rows = holds.map((hold) => element("li", {},
      element("div", {},
        element("a", { href: link({ camera: this.#camera, time: hold.from, range: hold }) }, format.timeRange(hold)),
        element("p", { class: "note" }, hold.note),
        element("p", { class: "muted" }, hold.expires ? `Until ${format.dateTime(hold.expires)}` : "")),
      api.may("hold") ? element("button", { "data-remove": hold.id }, "Remove") : ""));
    const none = api.may("hold") ? "None. Select a range and hold it to keep it from being deleted." : "None.";
    patch(byId("holds"), rows.length ? rows : [element("li", { class: "muted" }, none)]);
    this.#onChange(holds);
  }
}
