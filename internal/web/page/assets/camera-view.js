// The view of one camera. It joins the player, the timeline bar, the selected range and the address.
import { iso, may, now } from "./api.js";
import { showCamera } from "./camera-heading.js";
import { bindControls } from "./controls.js";
import { typed } from "./dom.js";
import { FootageLoader } from "./footage-loader.js";
import * as format from "./format.js";
import { HoldsPanel } from "./holds-panel.js";
import { showPlayer } from "./player-panel.js";
import { LIVE_DELAY_MS, Player } from "./player.js";
import { download, showRange } from "./range-panel.js";
import { link } from "./route.js";
import { TimelineBar } from "./timeline-bar.js";

const { HOUR, MINUTE, SECOND } = format;
/** Browsers limit how often a page may rewrite its address. */
const ADDRESS_DELAY_MS = 400;

/**
 * @import {Camera, TimeRange} from "./api.js"
 * @import {Place} from "./route.js"
 */

export class CameraView {
  /** @type {TimelineBar} */
  timelineBar = new TimelineBar(() => this.#footage.refresh());
  /** @type {Player} */
  player = new Player(typed("video-a", HTMLVideoElement), typed("video-b", HTMLVideoElement), () => this.#playerChanged());
  #footage = new FootageLoader(this.timelineBar);
  #holds = new HoldsPanel((holds) => this.timelineBar.showHolds(holds));
  /** @type {Camera | undefined} */
  #camera;
  /** @type {number | undefined} the playhead as last drawn */
  #drawnTime;
  #animation = 0;
  #address = "";
  #addressTimer = 0;

  constructor() {
    bindControls(this);
  }

  get isOpen() {
    return Boolean(this.#camera);
  }

  /** The moment that relative commands start from. */
  get time() {
    return this.player.time ?? now();
  }

  /**
   * @param {Camera} camera
   * @param {Place} place
   */
  open(camera, { time, range }) {
    const keepsView = this.isOpen;
    if (camera.name !== this.#camera?.name) {
      this.#footage.reset(camera.name);
      this.player.reset({ camera: camera.name, isRecording: () => this.#camera?.state === "recording" });
    }
    this.#camera = camera;
    this.#address = location.hash;
    this.select(range);
    const start = time ?? range?.from;
    if (!keepsView) {
      const lengthMs = Math.max(MINUTE, Math.min(HOUR, 1.25 * (now() - (camera.oldest ?? 0))));
      this.timelineBar.frame(start ?? camera.newest ?? now(), start === undefined ? 0.85 : 0.5, lengthMs);
    }
    if (start !== undefined) this.playFrom(start);
    else if (camera.newest) this.playNewest();
  }

  close() {
    this.#camera = undefined;
    this.#footage.reset("");
    this.player.reset();
  }

  /** @param {Camera[]} cameras */
  update(cameras) {
    const camera = cameras.find(({ name }) => name === this.#camera?.name);
    if (!camera) return;
    this.#camera = camera;
    showCamera(camera, cameras);
    this.#footage.refresh();
    this.#holds.refresh(camera.name);
    if (camera.newest && this.player.state === "idle") this.playNewest();
    if (camera.state === "recording" && this.player.state === "ended") this.player.seek(this.time);
    this.writeAddress();
  }

  /** @param {number} time */
  seek(time) {
    const latest = Math.max(now(), this.#camera?.newest ?? 0);
    const isTooNew = this.#camera?.state === "recording" && time > latest - LIVE_DELAY_MS / 2;
    const target = Math.max(0, isTooNew ? latest - LIVE_DELAY_MS : Math.min(time, latest));
    this.player.seek(target);
    if (!this.timelineBar.contains(target)) this.timelineBar.frame(target, 0.5);
  }

  /** @param {number} time */
  playFrom(time) {
    this.seek(time);
    this.player.set({ paused: false });
  }

  playOldest() {
    if (this.#camera?.oldest) this.playFrom(this.#camera.oldest);
  }

  playNewest() {
    const newest = this.#camera?.state === "recording" ? now() : this.#camera?.newest;
    if (!newest) return;
    this.player.set({ speed: 1 });
    this.playFrom(newest - LIVE_DELAY_MS);
  }

  /** @param {number} lengthMs */
  zoomTo(lengthMs) {
    this.timelineBar.frame(this.time, Math.max(0.5, 0.9 - (now() - this.time) / lengthMs), lengthMs);
  }

  zoomToAll() {
    const { oldest = now() - HOUR, newest = now() } = this.#camera ?? {};
    this.timelineBar.frame((oldest + newest) / 2, 0.5, 1.1 * (newest - oldest));
  }

  /** @param {TimeRange | undefined} range widened to whole seconds, which is how it is shown */
  select(range) {
    this.timelineBar.selection = range && { from: Math.floor(range.from / SECOND) * SECOND, to: Math.ceil(range.to / SECOND) * SECOND };
    showRange(this.#camera?.name ?? "", this.timelineBar.selection);
    this.#writeAddressSoon();
  }

  /** Selects a range around the playhead, wide enough in the view for its ends to be dragged. */
  selectHere() {
    if (this.timelineBar.lengthMs > HOUR || !this.timelineBar.contains(this.time)) this.zoomTo(Math.min(HOUR, this.timelineBar.lengthMs));
    const reachMs = this.timelineBar.lengthMs / 10;
    this.select({ from: this.time - reachMs, to: Math.min(this.time + reachMs, Math.max(this.time, now())) });
  }

  /**
   * @param {"from" | "to"} edge
   * @param {number} time
   */
  moveEdge(edge, time) {
    const moved = { from: Infinity, to: -Infinity, ...this.timelineBar.selection, [edge]: time };
    const fresh = edge === "from" ? { from: time, to: time + MINUTE } : { from: time - MINUTE, to: time };
    this.select(moved.from < moved.to ? moved : fresh);
  }

  /** Downloads the selected range, or else the minute from the playhead. */
  download() {
    if (!may("download")) return;
    if (!this.timelineBar.selection) this.moveEdge("from", this.time);
    if (this.#camera && this.timelineBar.selection) download(this.#camera.name, this.timelineBar.selection);
  }

  hold() {
    if (!may("hold")) return;
    if (!this.timelineBar.selection) this.moveEdge("from", this.time);
    if (this.timelineBar.selection) this.#holds.offer(this.timelineBar.selection);
  }

  /** Makes the address name this moment. */
  writeAddress() {
    // If the address has just changed, its event is still to come and must find it.
    if (!this.#camera || location.hash !== this.#address) return;
    history.replaceState(null, "", this.#linkToMoment(this.#camera.name));
    this.#address = location.hash;
  }

  /**
   * Opens another camera at the same moment.
   * @param {string} camera
   */
  switchTo(camera) {
    location.hash = this.#linkToMoment(camera);
  }

  /** @param {string} camera */
  #linkToMoment(camera) {
    return link({ camera, time: this.player.time, range: this.timelineBar.selection });
  }

  #writeAddressSoon() {
    clearTimeout(this.#addressTimer);
    this.#addressTimer = setTimeout(() => this.writeAddress(), ADDRESS_DELAY_MS);
  }

  #playerChanged() {
    showPlayer(this.player);
    this.#drawPosition();
    this.#writeAddressSoon();
  }

  #drawPosition() {
    const { time, state, paused } = this.player;
    const { timelineBar } = this;
    // The view follows a playhead that runs out of it, but not one that the user has panned away from.
    if (time !== undefined && this.#drawnTime !== undefined && timelineBar.contains(this.#drawnTime) && time > timelineBar.view.to) {
      timelineBar.frame(time, 0.5);
    }
    this.#drawnTime = time;
    timelineBar.showPlayhead(time);

    const clock = typed("wall-clock", HTMLTimeElement);
    const text = time === undefined ? "" : format.dateTime(time);
    clock.dateTime = time === undefined ? "" : iso(time);
    if (clock.textContent !== text) {
      clock.textContent = text;
      timelineBar.root.setAttribute("aria-valuenow", String(Math.round(time ?? 0)));
      timelineBar.root.setAttribute("aria-valuetext", text);
    }
    cancelAnimationFrame(this.#animation);
    if (state === "ready" && !paused) this.#animation = requestAnimationFrame(() => this.#drawPosition());
  }
}
