// Plays a camera's footage without end: one video element shows a window while the other loads the next.
import { now } from "./api.js";
import { MINUTE, SECOND } from "./format.js";
import { ROUNDING_MS, Undecodable, doubtfulCodec, fetchWindow } from "./playback-window.js";

/** A short first window starts quickly; later ones double, up to these limits. */
const FIRST_WINDOW_MS = 4 * SECOND;
const MAX_WINDOW_MS = 4 * MINUTE;
const MAX_WINDOW_PLAYING_MS = 30 * SECOND;
const MAX_WINDOW_BYTES = 32e6;
const LAST_PICTURE_MS = 60;
const SCREEN_FRAME_MS = 17;

/** How far behind the present playback follows, so that the next window is on disk in time. */
export const LIVE_DELAY_MS = 7 * SECOND;

/**
 * @import {PlaybackWindow, Source} from "./playback-window.js"
 * @typedef {"idle" | "loading" | "ready" | "ended" | "failed"} State
 */

/**
 * Waits for a video element's event, and says whether it came before an error.
 * @param {HTMLVideoElement} video
 * @param {string} name
 * @param {AbortSignal} signal
 * @returns {Promise<boolean>}
 */
function reaches(video, name, signal) {
  const settled = new AbortController();
  const options = { signal: settled.signal };
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    if (video.error) resolve(false);
    video.addEventListener(name, () => resolve(true), options);
    video.addEventListener("error", () => resolve(false), options);
    signal.addEventListener("abort", () => reject(signal.reason), options);
  }).finally(() => settled.abort());
}

/** @param {HTMLVideoElement} video */
function unload(video) {
  URL.revokeObjectURL(video.src);
  video.removeAttribute("src");
  video.load();
}

export class Player {
  /** @type {State} */
  state = "idle";
  /** @type {unknown} why the state is "failed" */
  error;
  paused = false;
  speed = 1;
  muted = true;

  #shown;
  #spare;
  #onChange;
  #running = new AbortController();
  /** @type {Omit<Source, "signal"> | undefined} */
  #source;
  /** @type {PlaybackWindow | undefined} what the shown element holds */
  #window;
  /** @type {number | undefined} the position while there is no window */
  #restingTime;

  /**
   * @param {HTMLVideoElement} first
   * @param {HTMLVideoElement} second
   * @param {() => void} onChange called when anything but the position changes
   */
  constructor(first, second, onChange) {
    this.#shown = first;
    this.#spare = second;
    this.#onChange = onChange;
    [first, second].forEach((video) => this.#announceHandovers(video));
  }

  /** The time of day of the picture on show. */
  get time() {
    const playing = this.#window;
    return playing ? Math.min(playing.to, playing.from + this.#shown.currentTime * SECOND) : this.#restingTime;
  }

  get hasPicture() {
    return !this.#window || Boolean(this.#window.video);
  }

  /** @param {Omit<Source, "signal">} [source] none to stop */
  reset(source) {
    this.#running.abort();
    this.#source = source;
    this.#window = this.#restingTime = undefined;
    [this.#shown, this.#spare].forEach(unload);
    this.#enter("idle");
  }

  /**
   * Goes to the first footage at or after a time.
   * @param {number} time
   */
  seek(time) {
    if (!this.#source) return;
    if (this.state === "ready" && this.#window && time >= this.#window.from && time < this.#window.to) {
      this.#shown.currentTime = (time - this.#window.from) / SECOND;
      this.#onChange();
      return;
    }
    this.#running.abort();
    this.#running = new AbortController();
    const { signal } = this.#running;
    this.#window = undefined;
    this.#restingTime = time;
    this.#enter("loading");
    this.#run({ ...this.#source, signal }, time).catch((error) => {
      if (signal.aborted) return;
      this.#restingTime = error instanceof Undecodable ? error.time : this.time;
      this.#window = undefined;
      this.error = error;
      this.#enter("failed");
    });
  }

  /** @param {{paused?: boolean, speed?: number, muted?: boolean}} settings */
  set(settings) {
    Object.assign(this, settings);
    this.#enter(this.state);
  }

  /**
   * Fires "handover" at a window's last picture. The "ended" event waits for the sound to drain, which shows as a stutter,
   * so it serves only where no pictures are drawn.
   * @param {HTMLVideoElement} video
   */
  #announceHandovers(video) {
    const announce = () => video.dispatchEvent(new Event("handover"));
    /** @type {VideoFrameRequestCallback} */
    const watch = (_, { mediaTime }) => {
      video.requestVideoFrameCallback(watch);
      const leftMs = this.#window ? this.#window.to - this.#window.from - mediaTime * SECOND : Infinity;
      if (!video.paused && leftMs < Math.max(LAST_PICTURE_MS, SCREEN_FRAME_MS * this.speed)) announce();
    };
    video.requestVideoFrameCallback?.(watch);
    video.addEventListener("ended", announce);
  }

  /** @param {State} state */
  #enter(state) {
    this.state = state;
    for (const video of [this.#shown, this.#spare]) {
      video.muted = this.muted;
      video.defaultPlaybackRate = video.playbackRate = this.speed;
    }
    if (state !== "ready" || this.paused) this.#shown.pause();
    else this.#shown.play().catch((error) => error.name === "NotAllowedError" && this.set({ paused: true }));
    this.#onChange();
  }

  /**
   * @param {Source} source
   * @param {number} from
   */
  async #run(source, from) {
    let current = await this.#load(source, from, FIRST_WINDOW_MS * Math.max(1, this.speed / 2));
    while (current) {
      source.signal.throwIfAborted();
      this.#show(current);
      const next = this.#load(source, current.to + ROUNDING_MS, this.#lengthAfter(current));
      next.catch(() => {}); // a failure counts once this window has played
      const hasPlayed = await reaches(this.#shown, "handover", source.signal);
      this.#enter("loading");
      if (!hasPlayed) {
        if (this.#shown.currentTime === 0 && doubtfulCodec(current)) throw new Undecodable(doubtfulCodec(current), current.from);
        // Browsers stop at a picture that the camera damaged; what follows it is usually fine.
        this.seek((this.time ?? current.to) + SECOND);
        return;
      }
      current = await next;
    }
    source.signal.throwIfAborted();
    this.#enter("ended");
  }

  /**
   * Loads a window into the spare element.
   * @param {Source} source
   * @param {number} from
   * @param {number} lengthMs
   */
  async #load(source, from, lengthMs) {
    const loaded = await fetchWindow(source, from, lengthMs);
    source.signal.throwIfAborted();
    if (!loaded) return undefined;
    const video = this.#spare;
    unload(video);
    video.src = URL.createObjectURL(loaded.blob);
    // Without a decoder for the pictures, some browsers play the sound alone and report no error.
    if (!(await reaches(video, "loadedmetadata", source.signal)) || (loaded.video && !video.videoWidth)) {
      throw new Undecodable(doubtfulCodec(loaded) || (loaded.video ? `this ${loaded.video.codec} video` : "this sound"), loaded.from);
    }
    return loaded;
  }

  /** @param {PlaybackWindow} loaded */
  #show(loaded) {
    [this.#shown, this.#spare] = [this.#spare, this.#shown];
    this.#shown.classList.add("shown");
    this.#spare.classList.remove("shown");
    this.#window = loaded;
    if (this.#source?.isRecording() && loaded.from > now() - LIVE_DELAY_MS - SECOND) this.speed = Math.min(1, this.speed);
    this.#enter("ready");
  }

  /** @param {PlaybackWindow} last */
  #lengthAfter({ from, to, blob }) {
    const lengthMs = to - from;
    const limitMs = Math.min(MAX_WINDOW_MS, MAX_WINDOW_PLAYING_MS * this.speed, (lengthMs * MAX_WINDOW_BYTES) / blob.size);
    return Math.max(FIRST_WINDOW_MS, Math.min(2 * lengthMs, limitMs));
  }
}
