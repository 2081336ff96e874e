// The ways to find a moment in the open camera: event marks, previews, the grid of pictures and the calendar.
import { now } from "./api.js";
import { Calendar } from "./calendar.js";
import { onClick } from "./dom.js";
import { EventMarks } from "./event-marks.js";
import { EventStepper } from "./event-stepper.js";
import { PictureGrid } from "./picture-grid.js";
import { bindShortcuts } from "./shortcuts.js";
import { TimelinePreview } from "./timeline-preview.js";

/**
 * @import {Camera} from "./api.js"
 * @import {CameraView} from "./camera-view.js"
 */

export class CameraTools {
  stepper = new EventStepper();
  #view;
  #marks;
  #preview;
  #grid;
  #calendar;
  /** @type {Camera | undefined} */
  #camera;

  /** @param {CameraView} view */
  constructor(view) {
    const { timelineBar } = view;
    this.#view = view;
    this.#marks = new EventMarks(timelineBar);
    this.#preview = new TimelinePreview(timelineBar, this.#marks);
    this.#grid = new PictureGrid((range) => {
      timelineBar.frame((range.from + range.to) / 2, 0.5, 4 * (range.to - range.from));
      view.select(range);
      view.playFrom(range.from);
    });
    this.#calendar = new Calendar((day, firstFootage) => {
      view.select(undefined);
      timelineBar.frame(day.from, 0, day.to - day.from);
      view.playFrom(firstFootage);
    });

    const step = (/** @type {1 | -1} */ direction) => this.stepper.step(direction, this.#name, view.time);
    const openCalendar = () => this.#calendar.open(this.#name, view.time);
    onClick("open-grid", () => this.#openGrid());
    onClick("open-calendar", openCalendar);
    onClick("previous-event", () => step(-1));
    onClick("next-event", () => step(1));
    bindShortcuts([
      ["Next event; with Shift, the previous one", { e: (event) => step(event.shiftKey ? -1 : 1) }],
      ["The range or the view as a dozen pictures", { p: () => this.#openGrid() }],
      ["Pick a day from the calendar", { c: openCalendar }],
    ], () => view.isOpen);
  }

  get #name() {
    return this.#camera?.name ?? "";
  }

  /** @param {Camera | undefined} camera */
  show(camera) {
    if (camera?.name !== this.#camera?.name) {
      this.#grid.close();
      this.#calendar.close();
      this.#view.timelineBar.showHover(undefined);
    }
    this.#camera = camera;
    this.#preview.camera = this.#name;
    this.#marks.show(this.#name);
  }

  #openGrid() {
    const { selection, view } = this.#view.timelineBar;
    const { oldest = 0, newest = now() } = this.#camera ?? {};
    const recorded = { from: Math.max(view.from, oldest), to: Math.min(view.to, newest) };
    this.#grid.open(this.#name, selection ?? (recorded.from < recorded.to ? recorded : view));
  }
}
