// One camera on the wall: its picture, its state and its last event.
import { now } from "./api.js";
import { substreamsOf } from "./cameras.js";
import { element, patch, sentence } from "./dom.js";
import { kindLabel } from "./event-kinds.js";
import * as format from "./format.js";
import { playLive } from "./live-stream.js";
import { link } from "./route.js";
import { Thumbnail } from "./thumbnail.js";

/** @import {Camera, CameraEvent} from "./api.js" */

const STILL_INTERVAL_MS = 3 * format.SECOND;
const RETRY_INTERVAL_MS = 20 * format.SECOND;

/** @param {Camera} camera */
function problems(camera) {
  const faults = [
    camera.sound_left_out,
    camera.event_source?.problem && `no events are being received: ${camera.event_source.problem}`,
    ...substreamsOf(camera.name).map((small) =>
      camera.state === "recording" && small.state === "not_recording" && `the sub-stream ${small.name} is not recording: ${small.problem}`),
  ];
  return [
    element("p", { class: camera.state === "not_recording" ? "error" : "muted" }, sentence(format.problem(camera))),
    ...faults.flatMap((text) => (text ? [element("p", { class: "error" }, sentence(text))] : [])),
  ];
}

/** @param {Camera} camera */
const facts = (camera) => [
  [format.tracks(camera), camera.state === "recording" && format.bitRate(camera.bits_per_second)].filter(Boolean).join(" · "),
  camera.oldest ? `${format.bytes(camera.bytes)} since ${format.dateTime(camera.oldest).slice(0, -3)}` : "",
].map((text) => element("p", { class: "muted facts" }, text));

export class WallTile {
  isInView = false;
  /** @type {CameraEvent | undefined} */
  lastEvent;
  /** @type {number | undefined} when its events were last asked for */
  eventsAskedAt;
  camera;
  root;
  #still = new Thumbnail();
  #stream;
  #age = element("span", { class: "age" });
  #text = element("div", { class: "about" });
  /** @type {{name: string, stop(): void} | undefined} */
  #live;
  /** @type {AbortController | undefined} set while a still loads */
  #loading;
  /** @type {number | undefined} the time of the still */
  #shown;
  /** @type {number | undefined} the camera's newest footage when the still was asked for */
  #shownOf;
  #nextStillAt = 0;
  #onFirstPicture;

  /**
   * @param {Camera} camera
   * @param {() => void} onFirstPicture
   */
  constructor(camera, onFirstPicture) {
    this.camera = camera;
    this.#onFirstPicture = onFirstPicture;
    this.#stream = element("div", { "class": "stream", "data-camera": camera.name });
    this.root = element("li", {}, element("a", { class: "card", href: link({ camera: camera.name }) },
      element("div", { class: "picture" }, this.#still.root, this.#stream, this.#age), this.#text));
  }

  /** A still that was drawn shows that the browser can decode the camera, so that no stream is spent on one that it cannot. */
  get canStream() {
    return this.isInView && this.camera.state === "recording" && this.#shown !== undefined;
  }

  get isStreaming() {
    return Boolean(this.#live);
  }

  /** @param {boolean} streams */
  showPicture(streams) {
    const small = substreamsOf(this.camera.name).find(({ state }) => state === "recording");
    const name = streams ? (small ?? this.camera).name : undefined;
    if (name !== this.#live?.name) {
      this.#live?.stop();
      delete this.#stream.dataset.time;
      this.#live = name === undefined ? undefined : { name, ...playLive(this.#stream, name) };
    }
    const isLive = now() - Number(this.#stream.dataset.time) < STILL_INTERVAL_MS;
    this.#stream.classList.toggle("live", isLive);
    this.#age.classList.toggle("live", isLive);
    this.#age.textContent = isLive ? "Live" : this.#shown === undefined ? "" : format.recent(this.#shown, now());
    if (!this.isInView) this.#loading?.abort();
    else if (!isLive) this.#refreshStill();
  }

  showText() {
    const { camera, lastEvent } = this;
    patch(this.#text, [
      element("div", { class: "group" },
        element("h2", {}, format.title(camera)),
        element("span", { "class": "state", "data-state": camera.state }, format.state(camera))),
      element("p", { class: "last-event" }, ...(lastEvent ? [kindLabel(lastEvent.kind), ` ${format.recent(lastEvent.from, now())}`] : [])),
      ...problems(camera),
      ...facts(camera),
    ]);
  }

  async #refreshStill() {
    const { name, newest } = this.camera;
    if (newest === undefined) this.#still.say("No footage yet");
    if (newest === undefined || newest === this.#shownOf || this.#loading || performance.now() < this.#nextStillAt) return;
    const { signal } = (this.#loading = new AbortController());
    const shown = await this.#still.draw(name, newest, signal);
    this.#loading = undefined;
    if (signal.aborted) return;
    const isFirst = this.#shown === undefined && shown !== undefined;
    this.#shown = shown;
    this.#shownOf = shown && newest;
    this.#nextStillAt = performance.now() + (shown ? STILL_INTERVAL_MS : RETRY_INTERVAL_MS);
    if (isFirst) this.#onFirstPicture();
  }
}
