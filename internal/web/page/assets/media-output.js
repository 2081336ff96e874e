// Plays the fragments of one track in a video or audio element, through MediaSource.
import { join, moveFragment } from "./boxes.js";

/** @import {Bytes, Fragment} from "./boxes.js" */

/** iPhones have only the managed kind. */
const Source = globalThis.MediaSource ?? /** @type {{ManagedMediaSource?: typeof MediaSource}} */ (globalThis).ManagedMediaSource;

/** Chromium takes MPEG audio only as bare frames, and Firefox only in MP4. */
const BARE_FRAMES = "audio/mpeg";
const MPEG_AUDIO = Source?.isTypeSupported(BARE_FRAMES) ? BARE_FRAMES : 'audio/mp4; codecs="mp3"';

/** Browsers take the profile and level from the stream, so any valid one will do here. */
const TYPES = new Map([
  ["H.264", 'video/mp4; codecs="avc1.640028"'],
  ["H.265", 'video/mp4; codecs="hvc1.1.6.L120.B0"'],
  ["AV1", 'video/mp4; codecs="av01.0.08M.08"'],
  ["MPEG-4 Part 2", 'video/mp4; codecs="mp4v.20.8"'],
  ["AAC", 'audio/mp4; codecs="mp4a.40.2"'],
  ["Opus", 'audio/mp4; codecs="opus"'],
  ["MP3", MPEG_AUDIO],
  ["MP2", MPEG_AUDIO],
]);

/** @param {string} codec */
const typeOf = (codec) => (/PCM|G\.711/.test(codec) ? 'audio/mp4; codecs="flac"' : TYPES.get(codec) ?? "");

/** @param {string} codec */
export const canDecode = (codec) => Boolean(Source?.isTypeSupported(typeOf(codec)));

/**
 * @param {EventTarget} target
 * @param {string} name
 */
const next = (target, name) => new Promise((resolve) => target.addEventListener(name, resolve, { once: true }));

/** Times are seconds in the element. */
export class MediaOutput {
  element;
  /** The browser has refused the track, or a part of it. */
  hasFailed = false;
  /** The browser has taken in all that it will be given. */
  isFinished = false;

  #source;
  #isBare;
  /** @type {Promise<SourceBuffer>} settles when the changes so far are made */
  #queue;
  /** @type {Bytes[] | undefined} the fragments of the last change, until it is made */
  #batch;
  #wantsToPlay = false;
  #onChange;

  /**
   * @param {"video" | "audio"} tag
   * @param {string} codec one that canDecode
   * @param {() => void} [onChange] called when the range has grown, or a picture has settled
   */
  constructor(tag, codec, onChange = () => {}) {
    this.#onChange = () => this.hasFailed || onChange();
    this.element = document.createElement(tag);
    this.element.muted = true;
    this.element.disableRemotePlayback = true; // or a ManagedMediaSource never opens
    this.element.setAttribute("playsinline", "");
    this.element.addEventListener("error", () => (this.hasFailed = true));
    for (const name of ["loadeddata", "seeked"]) this.element.addEventListener(name, this.#onChange);
    this.#isBare = typeOf(codec) === BARE_FRAMES;
    this.#source = new Source();
    this.#queue = next(this.#source, "sourceopen").then(() => this.#source.addSourceBuffer(typeOf(codec)));
    this.element.src = URL.createObjectURL(this.#source);
    this.#change(() => (this.#source.duration = Infinity));
  }

  get time() {
    return this.element.currentTime;
  }

  /** The start and end of what can be played. */
  get range() {
    const { buffered } = this.element;
    return buffered.length ? { start: buffered.start(0), end: buffered.end(buffered.length - 1) } : undefined;
  }

  /** WebKitGTK shortens each picture to the camera's frame length, which leaves holes in a time-lapse, and stops at each. */
  get isAtHole() {
    const { buffered, readyState } = this.element;
    return buffered.length > 1 && readyState < HTMLMediaElement.HAVE_FUTURE_DATA;
  }

  /** The picture for the present position is on show. */
  get isSettled() {
    return !this.element.seeking && this.element.readyState >= HTMLMediaElement.HAVE_CURRENT_DATA;
  }

  /** @param {number} time */
  seek(time) {
    this.element.currentTime = time;
  }

  /** @param {number} rate 0 pauses */
  run(rate) {
    const { element } = this;
    if (rate && element.playbackRate !== rate) element.playbackRate = rate;
    if (!rate) element.pause();
    // play() would take an element that has ended back to its start. A refusal, as in power saving, is asked again.
    else if (element.paused && !element.ended && !this.#wantsToPlay) {
      this.#wantsToPlay = true;
      element.play().catch(() => {}).finally(() => (this.#wantsToPlay = false));
    }
  }

  /** @param {Bytes} header */
  describe(header) {
    if (!this.#isBare) this.#change((buffer) => buffer.appendBuffer(header));
  }

  /**
   * @param {Fragment} fragment
   * @param {number} start the tick at which it is to begin
   * @param {number} ticksPerSecond
   */
  append({ bytes, samples }, start, ticksPerSecond) {
    if (this.hasFailed) return;
    moveFragment(bytes, start);
    if (this.#isBare) {
      this.#change((buffer) => {
        buffer.timestampOffset = start / ticksPerSecond;
        buffer.appendBuffer(bytes.subarray(samples[0]?.offset));
      });
    } else if (this.#batch) this.#batch.push(bytes);
    else {
      // Each append waits for a turn of the browser's, so all that arrives meanwhile goes in as one.
      const batch = [bytes];
      this.#change((buffer) => {
        if (this.#batch === batch) this.#batch = undefined;
        buffer.appendBuffer(join(batch));
      });
      this.#batch = batch;
    }
  }

  /** @param {number} time that of a keyframe */
  dropBefore(time) {
    this.#change((buffer) => buffer.remove(0, time - 0.001));
  }

  /** Lets the decoder give up the pictures that it holds back. */
  finish() {
    this.#change(() => this.#source.readyState === "open" && this.#source.endOfStream());
    this.#change(() => (this.isFinished = true));
  }

  close() {
    this.hasFailed = true;
    URL.revokeObjectURL(this.element.src);
    this.element.removeAttribute("src");
    this.element.load();
    this.element.remove();
  }

  /** @param {(buffer: SourceBuffer) => unknown} change */
  #change(change) {
    this.#batch = undefined;
    this.#queue = this.#queue.then(async (buffer) => {
      if (!this.hasFailed) change(buffer);
      if (buffer.updating) await next(buffer, "updateend");
      queueMicrotask(this.#onChange);
      return buffer;
    });
    this.#queue.catch(() => (this.hasFailed = true));
  }
}
