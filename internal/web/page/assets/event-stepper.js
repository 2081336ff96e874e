// Goes from one event to the next while a camera is open.
import { findEvents } from "./api.js";
import { titleOf } from "./cameras.js";
import { toast } from "./dom.js";
import { KIND_NAMES } from "./event-kinds.js";
import { eventLink } from "./events-view.js";
import { MINUTE, dateTime } from "./format.js";

/** @import {CameraEvent, EventSearch} from "./api.js" */

/**
 * @param {CameraEvent} a
 * @param {CameraEvent} b
 */
const isSame = (a, b) => a.from === b.from && a.camera === b.camera && a.kind === b.kind && a.source === b.source && a.note === b.note;

export class EventStepper {
  /** @type {EventSearch | undefined} the list's filter, if the camera was opened from the list */
  #search;
  /** @type {CameraEvent | undefined} */
  #current;
  #isStepping = false;

  /**
   * @param {EventSearch} [search] without it, each camera steps through its own events
   * @param {CameraEvent} [current]
   */
  follow(search, current) {
    this.#search = search;
    this.#current = current;
  }

  /**
   * @param {1 | -1} direction in time
   * @param {string} camera the open one
   * @param {number} time of the playhead
   */
  async step(direction, camera, time) {
    if (this.#isStepping) return;
    this.#isStepping = true;
    try {
      const event = await this.#find(direction, camera, time);
      if (!event) throw new Error(`there is no ${direction > 0 ? "later" : "earlier"} event`);
      this.#current = event;
      location.replace(eventLink(event));
      toast(`${KIND_NAMES[event.kind]}: ${titleOf(event.camera)}, ${dateTime(event.from)}`);
    } catch (error) {
      toast(error);
    }
    this.#isStepping = false;
  }

  /** @type {(direction: 1 | -1, camera: string, time: number) => Promise<CameraEvent | undefined>} */
  async #find(direction, camera, time) {
    // Playback begins before an event and runs on past it, so steps count from the event while the playhead is near.
    const last = this.#current;
    const current = last?.camera === camera && time > last.from - MINUTE && time < last.to + MINUTE ? last : undefined;
    const start = current?.from ?? time;
    const search = this.#search ?? { camera };
    const { from = 0, to = Infinity } = search;
    if (direction > 0 ? start >= to : start < from) return undefined;
    const bound = direction > 0 ? { from: Math.max(from, start) } : { to: Math.min(to, start + 1) };
    // The answer has all events of the same moment, and with a limit of one more it gets past them.
    for (let limit = 2; ;) {
      const { events, next } = await findEvents("events", { ...search, ...bound, order: direction > 0 ? "oldest" : "newest", limit });
      const found = events[current ? events.findIndex((event) => isSame(event, current)) + 1 : 0];
      if (found || !next) return found;
      limit = events.length + 1;
    }
  }
}
