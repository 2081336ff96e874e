// Plays up to four cameras on one clock. The clock is that of whichever is furthest behind, and the others slow down or wait.
// So a camera that buffers holds the rest, one in a gap waits for its footage, and a gap that all have is skipped.
import { now } from "./api.js";
import { SECOND } from "./format.js";
import { LIVE_DELAY_MS, TICK_MS } from "./screen.js";
import { Tile } from "./tile.js";

export const MAX_CAMERAS = 4;
/** Above this speed only keyframes are fetched. */
const MAX_FULL_SPEED = 4;
/** Footage younger than this may not be on disk yet. */
export const UNWRITTEN_MS = 2 * SECOND;
/** How far, in playing time, a camera may be ahead before it slows down, and before it stops. */
const DRIFT_MS = 25;
const MAX_AHEAD_MS = 70;

/**
 * @import {Camera} from "./api.js"
 * @import {State} from "./screen.js"
 * @import {Quality} from "./tile.js"
 */

export class Player {
  paused = false;
  speed = 1;
  muted = true;
  /** @type {Quality} */
  quality = "auto";
  isLive = false;
  /** @type {Tile[]} */
  tiles = [];
  /** @type {number | undefined} the moment that all cameras are to show */
  time;

  #container;
  #onChange;
  /** @type {Tile | undefined} */
  #chosen;
  #timer = 0;
  #animation = 0;
  /** The pictures are those at which live view was paused, and nothing follows them. */
  #isFrozen = false;
  /** Frame steps that are still to be taken; back if negative. */
  #steps = 0;

  /**
   * @param {HTMLElement} container
   * @param {() => void} onChange called for each drawing while it plays
   */
  constructor(container, onChange) {
    this.#container = container;
    this.#onChange = onChange;
  }

  /** The tile that has the sound, and whose picture is zoomed, stepped and saved. */
  get chosen() {
    return this.tiles.find((tile) => tile === this.#chosen) ?? this.tiles[0];
  }

  /** @returns {State} */
  get state() {
    const states = this.tiles.filter(({ isWaiting }) => !isWaiting).map(({ screen }) => screen.state);
    /** @type {State[]} */
    const byRank = this.isLive ? ["ready", "loading", "failed", "ended"] : ["loading", "ready", "ended", "failed"];
    return byRank.find((state) => states.includes(state)) ?? (this.time === undefined ? "idle" : "ready");
  }

  /** Live view is on, and has a picture of the present. */
  get showsLive() {
    return this.isLive && this.tiles.some(({ isCurrent }) => isCurrent);
  }

  /** The time of the picture on show, or without one the moment. */
  get shownTime() {
    return this.#leader?.pictureTime ?? this.time;
  }

  get #leader() {
    return [this.chosen, ...this.tiles].find((tile) => tile?.pictureTime !== undefined);
  }

  get #lapse() {
    return this.paused || this.speed <= MAX_FULL_SPEED ? 1 : this.speed;
  }

  /**
   * Says which cameras to show. The moment and the pause stay.
   * @param {Camera[]} cameras none to stop
   * @param {Camera[]} all among which their sub-streams are
   */
  show(cameras, all) {
    const old = this.tiles;
    this.tiles = cameras.map(({ name }) => old.find((tile) => tile.name === name) ?? this.#newTile(name));
    for (const tile of old) if (!this.tiles.includes(tile)) tile.close();
    this.tiles.forEach((tile, index) => {
      tile.describe(all);
      if (this.#container.children[index] !== tile.root) this.#container.insertBefore(tile.root, this.#container.children[index] ?? null);
    });
    this.#container.dataset.count = String(cameras.length);
    clearInterval(this.#timer);
    if (cameras.length) this.#timer = setInterval(() => this.#tick(), TICK_MS);
    else this.stop();
  }

  /** Shows nothing until it is given a moment. */
  stop() {
    [this.time, this.isLive, this.paused] = [undefined, false, false];
    for (const { screen } of this.tiles) screen.close();
  }

  /**
   * Goes to a moment. Unless it is paused, it goes on to the next footage from there.
   * @param {number} time
   */
  seek(time) {
    [this.time, this.isLive, this.#isFrozen] = [time, false, false];
    this.#load();
  }

  goLive() {
    [this.time, this.isLive, this.#isFrozen, this.paused, this.speed] = [now() - LIVE_DELAY_MS, true, false, false, 1];
    this.#load();
  }

  /** @param {{paused?: boolean, speed?: number, muted?: boolean, quality?: Quality}} settings */
  set(settings) {
    const [wasPaused, lapse, shownTime] = [this.paused, this.#lapse, this.shownTime];
    Object.assign(this, settings);
    if (this.isLive && this.speed > 1) this.speed = 1;
    if (this.time === undefined) return this.#tick();
    const pauses = this.paused && !wasPaused;
    if (this.isLive && pauses && this.tiles.every(({ screen }) => screen.state === "ready")) {
      for (const { screen } of this.tiles) screen.reel?.stop();
      [this.time, this.isLive, this.#isFrozen] = [shownTime, false, true];
    } else if (pauses) {
      // Seeking to the picture makes every browser, and every camera, show exactly that one.
      this.seek(this.state === "ready" ? shownTime ?? this.time : this.time);
    } else if (lapse !== this.#lapse || (this.#isFrozen && !this.paused) || (this.isLive && this.speed < 1)) {
      this.seek(this.time);
    }
    this.#tick();
  }

  /**
   * Pauses, and goes to the next or the previous picture.
   * @param {1 | -1} direction
   */
  step(direction) {
    this.set({ paused: true });
    this.#steps += direction;
    this.#tick();
  }

  /** A step waits until the picture that it starts from is there, so that none is lost. */
  #takeStep() {
    const reel = this.#leader?.screen.reel;
    if (!this.#steps || this.state === "loading" || (this.#isFrozen && !reel)) return;
    const [steps, direction] = [this.#steps, Math.sign(this.#steps)];
    this.#steps = 0;
    if (!reel || this.time === undefined || !this.paused) return;
    const index = Math.max(0, reel.frameAt(this.time));
    const [shown, next] = [reel.frames[index], reel.frames[index + direction]];
    if (!shown) return;
    const isYetToCome = !next && direction > 0 && (this.#isFrozen || !reel.isComplete);
    if (!isYetToCome) this.seek(next?.time ?? (direction < 0 ? shown.time - 2 : reel.next ?? shown.time));
    else if (this.#isFrozen) this.seek(shown.time);
    this.#steps = isYetToCome ? steps : steps - direction;
  }

  /** @param {string} name */
  #newTile(name) {
    const tile = new Tile(name, () => this.#tick());
    tile.onChoose(() => (this.#chosen = tile), () => tile === this.chosen);
    return tile;
  }

  #load() {
    this.#steps = 0;
    for (const tile of this.tiles) tile.forgetSubstreamGap();
    this.#tick(true);
  }

  /** @param {boolean} [hasMoved] the moment has been set, so every tile must go there */
  #tick(hasMoved) {
    const { tiles, chosen, time, isLive } = this;
    if (time !== undefined) {
      for (const tile of tiles) {
        const isHeard = !this.muted && tile === chosen;
        tile.update({ time, isLive, hasMoved, lapse: this.#lapse, quality: this.quality, isHeard, isAlone: tiles.length === 1 });
      }
      if (isLive) this.#runLive();
      else this.#runRecorded(this.#isFrozen ? this.shownTime ?? time : time); // a frozen picture may still have been on its way
    }
    for (const tile of tiles) tile.draw(this.time, this.isLive, tile === chosen);
    cancelAnimationFrame(this.#animation);
    if (this.time !== undefined && !this.paused && this.state === "ready") this.#animation = requestAnimationFrame(() => this.#tick());
    this.#onChange();
    this.#takeStep();
  }

  #runLive() {
    this.time = now() - LIVE_DELAY_MS;
    for (const tile of this.tiles) tile.screen.runLive(this.muted || tile !== this.chosen);
  }

  /** @param {number} before */
  #runRecorded(before) {
    const { speed, paused } = this;
    const active = this.tiles.map(({ screen }) => screen).filter(({ state }) => state === "ready" || state === "loading");
    const time = paused || !active.length ? before : Math.min(...active.map(({ position }) => position));
    this.time = time;
    const isHeld = paused || active.some(({ state, position }) => state === "loading" && position <= time + DRIFT_MS * speed);
    for (const tile of this.tiles) {
      const aheadMs = (tile.screen.position - time) / speed;
      const pace = isHeld || aheadMs > MAX_AHEAD_MS ? 0 : aheadMs > DRIFT_MS ? 0.8 : 1;
      tile.screen.run(pace * speed, this.muted || tile !== this.chosen);
    }
    const hasCaughtUp = speed > 1 && time > now() - UNWRITTEN_MS - 0.75 * SECOND * speed;
    if (!paused && hasCaughtUp && this.tiles.some(({ isRecording }) => isRecording)) this.goLive();
  }
}
