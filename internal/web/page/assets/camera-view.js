// The view of one camera, and of those beside it. It joins the player, the timeline bar, the selected range and the address.
import { iso, may, mayPass, now } from "./api.js";
import { showCamera } from "./camera-heading.js";
import { bindControls } from "./controls.js";
import { byId, toast, typed } from "./dom.js";
import { FootageLoader } from "./footage-loader.js";
import * as format from "./format.js";
import { HoldsPanel } from "./holds-panel.js";
import { offerCameras, showPlayer } from "./player-panel.js";
import { MAX_CAMERAS, Player, UNWRITTEN_MS } from "./player.js";
import { download, showRange } from "./range-panel.js";
import { link } from "./route.js";
import { TimelineBar } from "./timeline-bar.js";

const { HOUR, MINUTE, SECOND } = format;
/** Browsers limit how often a page may rewrite its address. */
const ADDRESS_DELAY_MS = 400;
/** How much of its last footage a camera plays in place of live view, if it is not recording. */
const LAST_FOOTAGE_MS = 7 * SECOND;
/** The user is told if playback begins this much playing time after the moment that was asked for. */
const NOTABLE_SKIP_MS = 2 * SECOND;

/**
 * @import {Camera, TimeRange} from "./api.js"
 * @import {Place} from "./route.js"
 */

export class CameraView {
  /** @type {TimelineBar} */
  timelineBar = new TimelineBar(() => this.#footage.refresh());
  /** @type {Player} */
  player = new Player(byId("screens"), () => this.#playerChanged());
  #footage = new FootageLoader(this.timelineBar);
  #holds = new HoldsPanel((holds) => this.timelineBar.showHolds(holds));
  /** @type {Camera | undefined} */
  #camera;
  /** @type {number | undefined} the playhead as last drawn */
  #drawnTime;
  /** @type {number | undefined} the moment that was asked for, until playback has begun */
  #soughtTime;
  /** @type {Camera[]} */
  #cameras = [];
  /** @type {string[]} the cameras on show, of which the first has the timeline */
  #names = [];
  #drawnSettings = "";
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
   * @param {Camera[]} cameras
   */
  open(camera, { beside = [], time, paused = false, range }, cameras) {
    const keepsView = this.isOpen;
    if (camera.name !== this.#camera?.name) this.#footage.reset(camera.name);
    [this.#camera, this.#cameras, this.#names] = [camera, cameras, [...new Set([camera.name, ...beside])]];
    this.#showTiles();
    this.#address = location.hash;
    this.select(range);
    const start = time ?? range?.from;
    if (!keepsView) {
      const lengthMs = Math.max(MINUTE, Math.min(HOUR, 1.25 * (now() - (camera.oldest ?? 0))));
      this.timelineBar.frame(start ?? camera.newest ?? now(), start === undefined ? 0.85 : 0.5, lengthMs);
    }
    if (start === undefined) return this.playNewest();
    this.player.paused = paused;
    this.seek(start);
  }

  close() {
    this.#camera = undefined;
    this.#footage.reset("");
    this.player.show([], []);
  }

  /** @param {Camera[]} cameras */
  update(cameras) {
    const camera = cameras.find(({ name }) => name === this.#camera?.name);
    if (!camera) return;
    [this.#camera, this.#cameras] = [camera, cameras];
    showCamera(camera, cameras);
    this.#showTiles();
    this.#footage.refresh();
    this.#holds.refresh(camera.name);
    if (this.player.state === "idle") this.playNewest();
    const { state, isLive, tiles } = this.player;
    const mayGoOn = (this.#isRecording && state === "ended") || tiles.some(({ screen }) => screen.state === "failed" && mayPass(screen.error));
    if (mayGoOn && !isLive) this.seek(this.time);
    this.writeAddress();
  }

  get #isRecording() {
    return this.player.tiles.some(({ isRecording }) => isRecording);
  }

  #showTiles() {
    const shown = this.#names.flatMap((wanted) => this.#cameras.filter(({ name }) => name === wanted));
    this.player.show(shown.slice(0, MAX_CAMERAS), this.#cameras);
    offerCameras(this.player, this.#cameras);
  }

  /** @param {number} time */
  seek(time) {
    const latest = Math.max(now(), this.#camera?.newest ?? 0);
    const target = Math.max(0, Math.min(time, this.#isRecording ? latest - UNWRITTEN_MS / 4 : latest));
    if (this.#isRecording && !this.player.paused && time > latest - UNWRITTEN_MS) this.player.goLive();
    else this.player.seek(target);
    if (!this.timelineBar.contains(target)) this.timelineBar.frame(target, 0.5);
    this.#soughtTime = target;
  }

  /** @param {number} time */
  playFrom(time) {
    this.player.paused = false;
    this.seek(time);
  }

  playOldest() {
    if (this.#camera?.oldest) this.playFrom(this.#camera.oldest);
  }

  /** Goes live or, if no camera on show is recording, to the last footage. */
  playNewest() {
    const newest = this.#camera?.newest;
    this.player.speed = 1;
    if (this.#isRecording) this.playFrom(Infinity);
    else if (newest) this.playFrom(newest - LAST_FOOTAGE_MS);
    else this.player.stop();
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
    history.replaceState(null, "", this.#linkToMoment(this.#names));
    this.#address = location.hash;
  }

  /**
   * Opens another camera at the same moment, and with the same pause. Those beside it stay.
   * @param {string} camera
   */
  switchTo(camera) {
    const [first = camera, ...beside] = this.#names;
    this.showCameras([camera, ...beside.map((name) => (name === camera ? first : name))]);
  }

  /** @param {string[]} names */
  showCameras(names) {
    location.hash = this.#linkToMoment(names);
  }

  /** @param {string[]} names */
  #linkToMoment([camera = "", ...beside]) {
    const { isLive, time, paused } = this.player;
    const range = this.timelineBar.selection;
    // A range without a moment would open at its start.
    return link({ camera, beside, time: isLive && !range ? undefined : time, paused, range });
  }

  #writeAddressSoon() {
    clearTimeout(this.#addressTimer);
    this.#addressTimer = setTimeout(() => this.writeAddress(), ADDRESS_DELAY_MS);
  }

  #playerChanged() {
    showPlayer(this.player);
    this.#tellOfSkip();
    this.#drawPosition();
    const { state, paused, isLive, time } = this.player;
    const settings = [state, paused, isLive, paused && time].join();
    if (settings !== this.#drawnSettings) this.#writeAddressSoon();
    this.#drawnSettings = settings;
  }

  /** Or the next footage would pass for that of the moment. */
  #tellOfSkip() {
    const [sought, { state, time, speed, isLive }] = [this.#soughtTime, this.player];
    if (sought === undefined || state === "loading") return;
    this.#soughtTime = undefined;
    if (isLive || time === undefined || time - sought < NOTABLE_SKIP_MS * Math.max(1, speed)) return;
    toast(`There is no footage at ${format.dateTime(sought)}. The next is from ${format.recent(time, sought)}`);
    if (!this.timelineBar.contains(time)) this.timelineBar.frame(time, 0.5);
  }

  #drawPosition() {
    const { shownTime: time, paused, isLive, tiles } = this.player;
    const { timelineBar } = this;
    // The view follows a playhead that runs out of it, but not one that the user has panned away from.
    if (time !== undefined && this.#drawnTime !== undefined && timelineBar.contains(this.#drawnTime) && time > timelineBar.view.to) {
      timelineBar.frame(time, 0.5);
    }
    this.#drawnTime = time;
    timelineBar.showPlayhead(time);

    const clock = typed("wall-clock", HTMLTimeElement);
    const lacksLivePicture = isLive && tiles.every(({ pictureTime }) => pictureTime === undefined);
    const stamp = time === undefined || lacksLivePicture ? "" : iso(Math.round(time));
    const text = stamp && format.dateTime(Date.parse(stamp));
    clock.dateTime = stamp;
    clock.dataset.fraction = paused ? stamp.slice(-5, -1) : "";
    if (clock.textContent !== text) {
      clock.textContent = text;
      timelineBar.root.setAttribute("aria-valuenow", String(Math.round(time ?? 0)));
      timelineBar.root.setAttribute("aria-valuetext", text);
    }
  }
}
