// Draws footage, gaps, damage, holds, the selection and the playhead along a stretch of time.
import { now } from "./api.js";
import { byId, element, patch, sentence } from "./dom.js";
import { DAY, MINUTE, SECOND, dateTime } from "./format.js";
import { ticks } from "./ticks.js";

const MIN_VIEW_MS = 10 * SECOND;
const MAX_VIEW_MS = 3660 * DAY;
const LABEL_WIDTH_PX = 84;

/** @import {Footage, Hold, TimeRange} from "./api.js" */

/** @type {Record<string, string>} the looks of gaps that are no fault, by their reason */
const GAP_LOOKS = { quiet: "quiet", paused: "paused", schedule: "unscheduled", retention: "deleted", not_backed_up: "deleted" };

/** @type {Record<string, string>} the name of each look, in the order of drawing, so that faults lie on top */
const LEGEND = {
  footage: "Footage", backup: "Only in the backup", quiet: "Quiet, deleted", deleted: "Deleted", unscheduled: "Off schedule",
  paused: "Paused", gap: "Fault", damage: "Damage", hold: "Hold",
};

/** It sends "draw" when it has been drawn anew, and "hover" when hoverX has changed. */
export class TimelineBar extends EventTarget {
  /** @type {number | undefined} where the pointer is, if it is over the bar */
  hoverX;
  root = byId("timeline");
  /** @type {TimeRange} */
  view = { from: 0, to: MIN_VIEW_MS };
  /** @type {Footage} */
  #footage = { spans: [], gaps: [], damage: [] };
  /** @type {Hold[]} */
  #holds = [];
  /** @type {TimeRange | undefined} */
  #selection;
  /** @type {number | undefined} */
  #playhead;
  #onViewChange;

  /** @param {() => void} onViewChange */
  constructor(onViewChange) {
    super();
    this.#onViewChange = onViewChange;
    new ResizeObserver(() => this.#draw()).observe(this.root);
  }

  get lengthMs() {
    return this.view.to - this.view.from;
  }

  get selection() {
    return this.#selection;
  }

  set selection(range) {
    this.#selection = range;
    byId("timeline-selection").hidden = !range || !this.overlaps(range);
    if (range) this.#place(byId("timeline-selection"), range);
  }

  /** @param {Footage} footage */
  showFootage(footage) {
    this.#footage = footage;
    this.#draw();
  }

  /** @param {Hold[]} holds */
  showHolds(holds) {
    this.#holds = holds;
    this.#draw();
  }

  /** @param {number | undefined} time */
  showPlayhead(time) {
    this.#playhead = time;
    byId("timeline-playhead").hidden = time === undefined || !this.contains(time);
    if (time !== undefined) byId("timeline-playhead").style.left = `${this.#percent(time)}%`;
  }

  /** @param {number | undefined} clientX where the mouse is, if it is over the timeline bar */
  showHover(clientX) {
    this.hoverX = clientX;
    this.dispatchEvent(new Event("hover"));
    const label = byId("timeline-hover");
    label.hidden = clientX === undefined;
    if (clientX === undefined) return;
    label.textContent = dateTime(this.timeAt(clientX));
    const { left, width } = this.root.getBoundingClientRect();
    label.style.left = `${Math.max(0, Math.min(width - label.offsetWidth, clientX - left - label.offsetWidth / 2))}px`;
  }

  /**
   * @param {number} time
   * @returns {string} empty if there is footage
   */
  whyNoFootage(time) {
    if (this.#footage.spans.some(({ from, to }) => from <= time && time <= to)) return "";
    const reason = this.#footage.gaps.find(({ from, to }) => from <= time && time <= to)?.text;
    return reason ? sentence(reason) : "No footage";
  }

  /**
   * Returns the earliest time that a picture can have and still belong to the footage at a time.
   * @param {number} time
   */
  footageStart(time) {
    const { spans } = this.#footage;
    const index = spans.findIndex(({ to }) => time <= to);
    return Math.max(time - MINUTE, spans[index - 1]?.to ?? 0);
  }

  /** @param {number} time */
  contains(time) {
    return time >= this.view.from && time <= this.view.to;
  }

  /** @param {TimeRange} range */
  overlaps({ from, to }) {
    return to > this.view.from && from < this.view.to;
  }

  /** @param {number} clientX */
  timeAt(clientX) {
    const { left, width } = this.root.getBoundingClientRect();
    return this.view.from + Math.max(0, Math.min(1, (clientX - left) / width)) * this.lengthMs;
  }

  /**
   * Sets the view's length, and puts a time at a share of its width.
   * @param {number} time
   * @param {number} share from 0 at the left to 1 at the right
   * @param {number} [lengthMs]
   */
  frame(time, share, lengthMs = this.lengthMs) {
    const length = Math.max(MIN_VIEW_MS, Math.min(MAX_VIEW_MS, lengthMs));
    const latest = Math.max(now(), this.#footage.spans.at(-1)?.to ?? 0) - length / 5;
    const from = Math.max(0, Math.min(time - share * length, latest));
    this.view = { from, to: from + length };
    this.#draw();
    this.#onViewChange();
  }

  /** @param {number} widths how far to move towards the future */
  pan(widths) {
    this.frame(this.view.from, -widths);
  }

  /**
   * @param {number} factor above 1 zooms out
   * @param {number} [fixed] the time that stays in place: by default the playhead if it is in view
   */
  zoom(factor, fixed = this.#playhead) {
    const time = fixed !== undefined && this.contains(fixed) ? fixed : this.view.from + this.lengthMs / 2;
    this.frame(time, this.#percent(time) / 100, this.lengthMs * factor);
  }

  /** @param {number} time */
  #percent(time) {
    return (100 * (time - this.view.from)) / this.lengthMs;
  }

  /**
   * @param {HTMLElement} box
   * @param {TimeRange} range
   */
  #place(box, { from, to }) {
    // Browsers misplace boxes that are millions of pixels wide.
    const left = Math.max(-10, this.#percent(from));
    box.style.left = `${left}%`;
    box.style.width = `${Math.min(110, this.#percent(to)) - left}%`;
    return box;
  }

  /**
   * Makes boxes for ranges in time order, joining those less than a pixel apart so that their number is bounded.
   * @param {string} kind
   * @param {TimeRange[]} ranges
   * @param {number} pixelMs
   */
  #boxes(kind, ranges, pixelMs) {
    /** @type {TimeRange[]} */
    const joined = [];
    for (const { from, to } of ranges.filter((range) => this.overlaps(range))) {
      const last = joined.at(-1);
      if (last && from - last.to < pixelMs) last.to = Math.max(last.to, to);
      else joined.push({ from, to });
    }
    return joined.map((range) => this.#place(element("div", { class: kind }), range));
  }

  #draw() {
    const width = this.root.clientWidth;
    if (!width) return;
    byId("timeline-axis").replaceChildren(...ticks(this.view, width / LABEL_WIDTH_PX).map(({ time, isDay, label }) => {
      const mark = element("span", isDay ? { class: "day" } : {}, label);
      mark.style.left = `${this.#percent(time)}%`;
      return mark;
    }));
    const pixelMs = this.lengthMs / width;
    const { spans, gaps, damage, elsewhere = [] } = this.#footage;
    /** @type {Record<string, TimeRange[]>} */
    const ranges = { footage: spans, backup: elsewhere.filter(({ source }) => source === "the backup"), damage, hold: this.#holds };
    for (const gap of gaps) (ranges[GAP_LOOKS[gap.reason ?? ""] ?? "gap"] ??= []).push(gap);
    const looks = Object.entries(LEGEND).map(([look, name]) => ({ look, name, boxes: this.#boxes(look, ranges[look] ?? [], pixelMs) }));
    byId("timeline-track").replaceChildren(...looks.flatMap(({ boxes }) => boxes));
    patch(byId("legend-footage"), looks.filter(({ boxes }) => boxes.length).map(({ look, name }) => element("span", { class: look }, name)));
    this.root.setAttribute("aria-valuemin", String(Math.floor(this.view.from)));
    this.root.setAttribute("aria-valuemax", String(Math.ceil(this.view.to)));
    this.selection = this.#selection;
    this.showPlayhead(this.#playhead);
    this.dispatchEvent(new Event("draw"));
  }
}
