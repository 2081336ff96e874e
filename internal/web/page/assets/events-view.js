// The list of events across cameras, with their pictures. Its filter is in the address: #events&of=door&kind=person&day=2026-12-20
import { findEvents, now } from "./api.js";
import { mainCameras, titleOf } from "./cameras.js";
import { byId, element, onClick, patch, sentence, typed } from "./dom.js";
import { KIND_NAMES, kindLabel } from "./event-kinds.js";
import * as format from "./format.js";
import { link } from "./route.js";
import { Thumbnail } from "./thumbnail.js";

/** @import {CameraEvent, EventSearch} from "./api.js" */

const PAGE_LENGTH = 60;
const LEAD_IN_MS = 2 * format.SECOND;
/** The picture is taken this far into an event, since the keyframe before its start would not show what happened. */
const PICTURE_DELAY_MS = 2 * format.SECOND;
const MAX_PICTURE_AGE_MS = 15 * format.SECOND;

/** @type {Record<string, number>} */
const KEY_STEPS = { j: 1, e: 1, ArrowRight: 1, k: -1, E: -1, ArrowLeft: -1 };

const fields = { of: typed("events-camera", HTMLSelectElement), kind: typed("events-kind", HTMLSelectElement), day: typed("events-day", HTMLInputElement) };
const addressQuery = () => new URLSearchParams(location.hash.replace(/^#\/?/, ""));

export const isEventsAddress = () => addressQuery().has("events");

/** @param {CameraEvent} event */
export const eventLink = ({ camera, from }) => link({ camera, time: from - LEAD_IN_MS });

export class EventsView {
  /** @type {EventSearch} */
  search = {};
  /** @type {CameraEvent | undefined} the one that was opened last */
  opened;
  #list = byId("event-list");
  #address = "";
  /** @type {number | undefined} where the next page begins */
  #next;
  #loading = new AbortController();
  /** @type {Map<Element, {event: CameraEvent, thumbnail: Thumbnail, drawing?: AbortController}>} by link */
  #rows = new Map();
  #observer = new IntersectionObserver((changes) => changes.forEach(({ target, isIntersecting }) => this.#showPicture(target, isIntersecting)));

  constructor() {
    fields.kind.append(...Object.entries(KIND_NAMES).map(([kind, name]) => new Option(name, kind)));
    byId("events-filter").addEventListener("change", () => {
      const chosen = Object.entries(fields).flatMap(([name, { value }]) => (value ? [`&${name}=${encodeURIComponent(value)}`] : []));
      location.replace(`#events${chosen.join("")}`);
    });
    onClick("events-more", () => this.#loadMore().then((first) => first?.focus()));
    onClick("events-reload", () => this.#reload());
    this.#list.addEventListener("click", ({ target }) => {
      this.opened = this.#rows.get((target instanceof Element && target.closest("a")) || this.#list)?.event;
    });
    addEventListener("keydown", (event) => this.#onKey(event));
  }

  /** Coming back from an event finds the list as it was left. */
  open() {
    const query = addressQuery();
    patch(fields.of, [new Option("All cameras", ""), ...mainCameras().map((camera) => new Option(format.title(camera), camera.name))]);
    for (const [name, field] of Object.entries(fields)) if (field.value !== (query.get(name) ?? "")) field.value = query.get(name) ?? "";
    const left = [...this.#rows].find(([, { event }]) => event === this.opened)?.[0];
    if (location.hash === this.#address && left instanceof HTMLElement) {
      left.focus();
      return;
    }
    this.#address = location.hash;
    const midnight = Date.parse(`${fields.day.value}T00:00`);
    this.search = { camera: query.get("of") ?? "", kind: query.get("kind") ?? "", ...(midnight > 0 && format.dayOf(midnight)) };
    this.#reload();
  }

  #reload() {
    this.#next = this.opened = undefined;
    this.#observer.disconnect();
    for (const { drawing } of this.#rows.values()) drawing?.abort();
    this.#rows.clear();
    this.#list.replaceChildren();
    byId("events-more").hidden = true;
    this.#loadMore();
  }

  /** @returns {Promise<HTMLElement | undefined>} the first link that was added */
  async #loadMore() {
    this.#loading.abort();
    const { signal } = (this.#loading = new AbortController());
    const status = byId("events-status");
    try {
      const { events, next, unreadable = [] } = await findEvents("events", { ...this.search, to: this.#next ?? this.search.to, limit: PAGE_LENGTH }, signal);
      const links = events.map((event) => this.#row(event));
      this.#list.append(...links.map((row) => element("li", {}, row)));
      this.#next = next;
      byId("events-more").hidden = !next;
      const count = this.#rows.size ? `${next ? "The newest " : ""}${format.count(this.#rows.size, "event")}` : "no events";
      status.textContent = [count, ...unreadable.map(({ text }) => `some may be missing: ${text}`)].map(sentence).join(" ");
      return links[0];
    } catch (error) {
      if (!signal.aborted) status.textContent = sentence(error);
      return undefined;
    }
  }

  /** @param {CameraEvent} event */
  #row(event) {
    const thumbnail = new Thumbnail();
    const length = event.to > event.from ? ` · ${format.duration(event.to - event.from)}` : "";
    const row = element("a", { class: "card", href: eventLink(event) }, thumbnail.root, element("div", { class: "about" },
      element("div", { class: "group" }, kindLabel(event.kind), element("span", {}, titleOf(event.camera))),
      element("p", { class: "muted" }, format.recent(event.from, now()) + length),
      element("p", { class: "muted note", title: event.note ?? "" }, event.note ?? "")));
    this.#rows.set(row, { event, thumbnail });
    this.#observer.observe(row);
    return row;
  }

  /**
   * Only rows in view hold a picture, so a long list takes little memory.
   * @param {Element} target
   * @param {boolean} isInView
   */
  #showPicture(target, isInView) {
    const row = this.#rows.get(target);
    if (!row) return;
    row.drawing?.abort();
    row.thumbnail.say("");
    if (!isInView) return;
    row.drawing = new AbortController();
    row.thumbnail.draw(row.event.camera, row.event.from + PICTURE_DELAY_MS, row.drawing.signal, row.event.from - MAX_PICTURE_AGE_MS);
  }

  /** @param {KeyboardEvent} event */
  async #onKey(event) {
    const step = KEY_STEPS[event.key];
    const isForField = event.key.startsWith("Arrow") && event.target instanceof Element && event.target.matches("input, select");
    if (!step || byId("events").hidden || isForField || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    const links = [...this.#list.querySelectorAll("a")];
    const index = links.findIndex((row) => row === document.activeElement);
    const wanted = links[index < 0 ? 0 : index + step] ?? (step > 0 && this.#next ? await this.#loadMore() : undefined);
    wanted?.focus();
  }
}
