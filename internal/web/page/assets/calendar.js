// A month in which to pick a day. Days without footage cannot be picked.
import { footage } from "./api.js";
import { byId, element, onClick, sentence, typed } from "./dom.js";
import * as format from "./format.js";

/** @import {TimeRange} from "./api.js" */

const monthName = new Intl.DateTimeFormat(undefined, { month: "long", year: "numeric" });
const weekdayName = new Intl.DateTimeFormat(undefined, { weekday: "short" });
const dayName = new Intl.DateTimeFormat(undefined, { dateStyle: "full" });

/** @type {Record<string, number>} */
const KEY_DAYS = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -7, ArrowDown: 7 };

export class Calendar {
  #dialog = typed("calendar-dialog", HTMLDialogElement);
  #days = byId("calendar-days");
  #camera = "";
  /** The day that the arrow keys start from. Its month is on show. */
  #cursor = new Date();
  /** @type {TimeRange[]} the footage of that month */
  #spans = [];
  #loading = new AbortController();
  #pick;

  /** @param {(day: TimeRange, firstFootage: number) => void} pick */
  constructor(pick) {
    this.#pick = pick;
    onClick("calendar-close", () => this.close());
    onClick("calendar-earlier", () => this.#moveTo(new Date(this.#cursor.getFullYear(), this.#cursor.getMonth() - 1)));
    onClick("calendar-later", () => this.#moveTo(new Date(this.#cursor.getFullYear(), this.#cursor.getMonth() + 1)));
    this.#days.addEventListener("keydown", (event) => {
      const days = KEY_DAYS[event.key];
      if (!days) return;
      event.preventDefault();
      this.#moveTo(new Date(this.#cursor.getFullYear(), this.#cursor.getMonth(), this.#cursor.getDate() + days));
    });
  }

  /**
   * @param {string} camera
   * @param {number} time
   */
  open(camera, time) {
    this.#camera = camera;
    this.#cursor = new Date(time);
    this.#dialog.showModal();
    this.#load();
    this.#draw(true);
  }

  close() {
    this.#dialog.close();
  }

  /** @param {Date} day */
  #moveTo(day) {
    const isNewMonth = day.getMonth() !== this.#cursor.getMonth();
    this.#cursor = day;
    if (isNewMonth) this.#load();
    this.#draw();
  }

  /** @param {number} date of the month on show, beyond which it counts on into the next */
  #day(date) {
    return new Date(this.#cursor.getFullYear(), this.#cursor.getMonth(), date);
  }

  get #dayCount() {
    return new Date(this.#cursor.getFullYear(), this.#cursor.getMonth() + 1, 0).getDate();
  }

  async #load() {
    this.#loading.abort();
    const { signal } = (this.#loading = new AbortController());
    this.#spans = [];
    byId("calendar-error").textContent = "";
    try {
      this.#spans = (await footage(this.#camera, { from: this.#day(1).getTime(), to: this.#day(this.#dayCount + 1).getTime() }, signal)).spans;
      this.#draw();
    } catch (error) {
      if (!signal.aborted) byId("calendar-error").textContent = sentence(error);
    }
  }

  #draw(takesFocus = this.#days.contains(document.activeElement)) {
    const daysSinceMonday = (this.#day(1).getDay() + 6) % 7;
    const buttons = Array.from({ length: this.#dayCount }, (_, index) => this.#button(index + 1));
    buttons[0]?.style.setProperty("grid-column", String(daysSinceMonday + 1));
    byId("calendar-month").textContent = monthName.format(this.#cursor);
    this.#days.replaceChildren(
      ...Array.from({ length: 7 }, (_, index) => element("span", { "aria-hidden": "true" }, weekdayName.format(this.#day(1 - daysSinceMonday + index)))),
      ...buttons);
    if (takesFocus) buttons[this.#cursor.getDate() - 1]?.focus();
  }

  /** @param {number} date */
  #button(date) {
    const day = format.dayOf(this.#day(date).getTime());
    const span = this.#spans.find(({ from, to }) => to > day.from && from < day.to);
    const button = element("button", {
      "data-day": format.date(day.from), "aria-label": dayName.format(day.from), "aria-disabled": String(!span),
      "tabindex": date === this.#cursor.getDate() ? "0" : "-1",
    }, String(date));
    button.addEventListener("click", () => {
      if (!span) return;
      this.close();
      this.#pick(day, Math.max(day.from, span.from));
    });
    return button;
  }
}
