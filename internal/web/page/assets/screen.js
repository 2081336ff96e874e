// One camera's picture. It loads reels, goes from one to the next, and runs at the rate that it is given.
import { hasStatus, now } from "./api.js";
import { SECOND } from "./format.js";
import { MediaOutput } from "./media-output.js";
import { Reel, Undecodable } from "./reel.js";

export const TICK_MS = 50;
/** How far live view stays behind the present. Pictures come five times a second, and decoders hold a few back. */
export const LIVE_DELAY_MS = 700;
const LIVE_MARGIN_MS = 250;
const LIVE_RETRY_MS = 2 * SECOND;
/** An overloaded decoder recovers, and a camera can be set to another codec. */
const UNDECODABLE_RETRY_MS = 30 * SECOND;
/**
 * The keyframe before the picture that was asked for is shown while the rest is decoded. Near the picture on show that
 * would be a jerk, so there it is done only after a wait.
 */
const INTERIM_MS = 600;
const NEAR_MS = 5 * SECOND;
/** How long a seek waits for the reel's first picture, which a decoder may hold back until it has more. */
const FIRST_PICTURE_MS = SECOND;
/** A decoder needs some pictures beyond the one that it is to show. */
const LEAD_MS = 300;
/** A playhead that has not moved for this long, though there is more to play, is moved on. */
const STUCK_MS = 1500;
/** WebKit now and then never ends a seek. After this long it is made again in a new element, which gets twice as long. */
const SEEK_TIMEOUT_MS = 4 * SECOND;

/**
 * @typedef {"idle" | "loading" | "ready" | "ended" | "failed"} State
 * @typedef {{camera: string, isRecording: () => boolean}} Source
 */

export class Screen {
  /** @type {State} */
  state = "idle";
  /** @type {unknown} why the state is "failed" */
  error;
  /** How long, lately, it has waited for data that was on its way. */
  starvedMs = 0;

  #container;
  #onChange;
  /** @type {Reel | undefined} */
  #reel;
  /** @type {Reel | undefined} the one on show, which stays until its successor has a picture */
  #shown;
  /** Where the reel is to start, and when that was asked for. */
  #target = { time: 0, askedAtMs: 0, isAimed: false };
  #lastTick = { time: 0, atMs: 0, movedAtMs: 0 };
  #awaitsDrawing = false;
  #jumpedAtMs = 0;
  #seek = { beganAtMs: 0, timeoutMs: SEEK_TIMEOUT_MS };
  /** Reels in a row that have failed before showing anything. */
  #failures = 0;

  /**
   * @param {HTMLElement} container
   * @param {() => void} onChange called when there is something for update() to do
   */
  constructor(container, onChange) {
    this.#container = container;
    this.#onChange = onChange;
  }

  get reel() {
    return this.#reel;
  }

  /** The element on show. */
  get picture() {
    return this.#shown?.output?.element;
  }

  /** Where the playhead is or, while loading, where it will be. */
  get position() {
    return this.state === "ready" && this.#reel ? this.#reel.time : this.#target.time;
  }

  /** The time of the picture on show. */
  get pictureTime() {
    const reel = this.#shown;
    return reel?.output?.isSettled ? reel.frames[Math.max(0, reel.frameAt(reel.time))]?.time : undefined;
  }

  /**
   * Goes to the first footage at or after a time, or without one to live view.
   * @param {Source} source
   * @param {number | undefined} time
   * @param {number} lapse
   */
  load(source, time, lapse = 1) {
    const old = this.#reel;
    const range = old?.range;
    const isAtHand = (this.state === "ready" || this.state === "loading") && old && range && time !== undefined && old.order.from !== undefined &&
      old.order.camera === source.camera && old.order.lapse === lapse && !old.output?.hasFailed && time >= range.from - 0.5 && time < range.to;
    this.#target = { time: time ?? now() - LIVE_DELAY_MS, askedAtMs: performance.now(), isAimed: false };
    this.state = "loading";
    old?.output?.run(0);
    old?.sound?.run(0);
    if (isAtHand) return;
    if (old === this.#shown) old?.stop();
    else old?.close();
    this.#reel = new Reel({ ...source, from: time, lapse }, this.#onChange);
  }

  close() {
    this.#reel?.close();
    this.#shown?.close();
    this.#reel = this.#shown = undefined;
    this.state = "idle";
    delete this.#container.dataset.time;
  }

  /** Brings the state up to date. It must be called every TICK_MS. */
  update() {
    const reel = this.#reel;
    if (!reel) return;
    if (this.state === "loading") this.#prepare(reel);
    else if (this.state === "ready") this.#watch(reel);
    else if (reel.order.from === undefined) {
      const waitMs = this.error instanceof Undecodable ? UNDECODABLE_RETRY_MS : LIVE_RETRY_MS;
      if (performance.now() > this.#target.askedAtMs + waitMs) this.load(reel.order, undefined);
    }
    this.#label();
  }

  /**
   * @param {number} speed 0 pauses
   * @param {boolean} isMuted
   */
  run(speed, isMuted) {
    if (this.state === "ready") this.#reel?.run(speed, isMuted);
  }

  /**
   * Keeps live view at its distance from the present.
   * @param {boolean} isMuted
   */
  runLive(isMuted) {
    const reel = this.#reel;
    const range = reel?.range;
    if (!reel || !range || this.state !== "ready") return;
    const goal = Math.min(now() - LIVE_DELAY_MS, range.to - LIVE_MARGIN_MS);
    const behindMs = goal - reel.time;
    if (behindMs > 1.5 * SECOND && performance.now() > this.#jumpedAtMs + 3 * SECOND) {
      this.#jumpedAtMs = performance.now();
      reel.seek(goal);
    }
    const isEarly = reel.time > now() - LIVE_DELAY_MS + 40;
    this.run(behindMs > 200 ? 1.5 : behindMs > 40 ? 1.1 : isEarly ? 0.9 : 1, isMuted);
  }

  /** @param {Reel} reel */
  #prepare(reel) {
    const { output, range, order } = reel;
    const target = this.#target;
    if (output?.hasFailed) return this.#recover(reel);
    if (!output || !range) {
      if (reel.isComplete && !output) this.#stop(reel.error);
      else if (output?.isFinished) this.#recover(reel);
      return;
    }
    if (!output.element.isConnected) this.#container.prepend(output.element, ...(reel.sound ? [reel.sound.element] : []));
    if (!target.isAimed) {
      if (order.from === undefined) target.time = Math.min(now() - LIVE_DELAY_MS, range.to - LIVE_MARGIN_MS);
      target.time = Math.max(target.time, range.from);
      if (output.isFinished && target.time >= range.to) return this.#goOn(reel, range.to);
      this.#aim(reel, output, range);
    }
    if (target.isAimed && output.isSettled) {
      this.#show(reel);
      reel.hasStarted = true;
      this.state = "ready";
      this.#lastTick = { time: reel.time, atMs: performance.now(), movedAtMs: performance.now() };
      this.#seek.timeoutMs = SEEK_TIMEOUT_MS;
    } else if (target.isAimed && (reel.isComplete || range.to > target.time + SECOND * order.lapse) &&
      performance.now() > this.#seek.beganAtMs + this.#seek.timeoutMs) {
      this.#seek.timeoutMs *= 2;
      output.hasFailed = true;
      this.load(order, order.from && target.time, order.lapse);
    }
  }

  /**
   * Seeks to the target once it has arrived, and shows the keyframe before it meanwhile.
   * @param {Reel} reel
   * @param {NonNullable<Reel["output"]>} output
   * @param {{from: number, to: number}} range
   */
  #aim(reel, output, range) {
    const [target, { from, lapse }] = [this.#target, reel.order];
    const waitedMs = performance.now() - target.askedAtMs;
    const isFar = from !== undefined && Math.abs((this.#shown?.time ?? 0) - target.time) > NEAR_MS * lapse;
    // The keyframe is never sought: after two seeks in quick succession, Firefox can keep the picture of the first.
    if (reel !== this.#shown && output.isSettled && (isFar || (waitedMs > INTERIM_MS && reel.isReceiving))) {
      this.#show(reel);
      // A browser need not draw a picture that a seek has overtaken.
      this.#awaitsDrawing = true;
      requestAnimationFrame(() => setTimeout(() => {
        this.#awaitsDrawing = false;
        this.#onChange();
      }));
    }
    const isThere = from === undefined ? range.to > now() - 2 * LIVE_DELAY_MS || waitedMs > INTERIM_MS : range.to >= target.time + LEAD_MS * lapse;
    // WebKit can hang in a seek that comes before the first picture.
    const maySeek = (output.isSettled && !this.#awaitsDrawing) || reel.time < range.from || reel.hasStarted || waitedMs > FIRST_PICTURE_MS;
    if ((isThere || output.isFinished) && maySeek) {
      target.isAimed = true;
      this.#seek.beganAtMs = performance.now();
      reel.seek(target.time);
    }
  }

  /** @param {Reel} reel */
  #watch(reel) {
    const { time, output, order } = reel;
    if (output?.hasFailed) return this.#recover(reel);
    const [atMs, last] = [performance.now(), this.#lastTick];
    const leftMs = ((reel.range?.to ?? time) - time) / order.lapse;
    const isPaused = output instanceof MediaOutput && output.element.paused && !output.element.ended;
    const movedAtMs = time !== last.time || isPaused ? atMs : last.movedAtMs;
    this.#lastTick = { time, atMs, movedAtMs };

    const isLate = order.from === undefined ? time < now() - 3 * SECOND : movedAtMs < atMs - 2 * TICK_MS;
    const isStarved = isLate && reel.isReceiving && leftMs < SECOND;
    this.starvedMs = Math.max(0, this.starvedMs + Math.min(SECOND, atMs - last.atMs) * (isStarved ? 1 : -0.1));

    const stoodMs = output instanceof MediaOutput ? atMs - movedAtMs : 0;
    const isStuck = stoodMs > STUCK_MS;
    if (output?.isFinished && !isPaused && (leftMs < 1 || (isStuck && leftMs < SECOND))) this.#goOn(reel, time);
    else if (output instanceof MediaOutput && output.isSettled) {
      const [shown, due] = [reel.frameAt(time), reel.frameAt(time + stoodMs * order.lapse)];
      const next = reel.frames[Math.max(shown + 1, due)];
      if (isStuck ? leftMs > SECOND : due > shown && output.isAtHole) reel.seek(next?.time ?? time);
    }
  }

  /**
   * @param {Reel} reel which has been played
   * @param {number} end
   */
  #goOn({ order, next, error }, end) {
    this.#target.time = end;
    if (order.from === undefined) this.load(order, undefined);
    else if (next === undefined) this.#stop(error);
    else {
      this.#reel?.stop();
      this.state = "loading";
      this.#target = { time: next, askedAtMs: performance.now(), isAimed: false };
      if (this.#reel !== this.#shown) this.#reel?.close();
      this.#reel = new Reel({ ...order, from: next }, this.#onChange);
    }
  }

  /**
   * Browsers stop at a picture that is damaged. What follows the next keyframe is usually fine.
   * @param {Reel} reel
   */
  #recover(reel) {
    const { order, codecs, frames } = reel;
    const at = this.position;
    this.#failures = this.state === "ready" ? 1 : this.#failures + 1;
    if (this.#failures > 3) return this.#stop(new Undecodable(codecs.video ? `this ${codecs.video} video` : `this ${codecs.audio} sound`));
    const keyframe = frames.find(({ time, isKeyframe }) => isKeyframe && time > at + 1);
    const after = keyframe?.time ?? Math.max(at, frames.at(-1)?.time ?? 0) + SECOND * order.lapse;
    if (reel.output) reel.output.hasFailed = true;
    this.load(order, order.from && after, order.lapse);
  }

  /** @param {unknown} error none at the end of the footage */
  #stop(error) {
    this.#reel?.stop();
    this.#failures = 0;
    this.error = error;
    this.state = error && !hasStatus(error, 404) ? "failed" : "ended";
  }

  /** @param {Reel} reel */
  #show(reel) {
    if (this.#shown !== reel) this.#shown?.close();
    this.#shown = reel;
    this.#failures = 0;
    reel.output?.element.classList.add("shown");
    this.#label();
  }

  #label() {
    const time = this.pictureTime;
    if (time !== undefined) this.#container.dataset.time = String(Math.round(time));
  }
}
