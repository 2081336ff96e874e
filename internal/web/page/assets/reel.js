// A reel is unbroken footage of one format, in the element that shows it. It fetches ahead and forgets what has been played.
// At a gap or a change of format it ends, and another takes over, so no browser is asked to jump a hole or to change its decoder.
import * as api from "./api.js";
import { boxPairs, parseFragment, parseHeader } from "./boxes.js";
import { SECOND } from "./format.js";
import { ImageOutput } from "./image-output.js";
import { MediaOutput, canDecode } from "./media-output.js";

/** These are playing times. A hole up to MAX_FREEZE_MS is no gap, as in the recorder. */
const MAX_FREEZE_MS = 500;
const PIECE_MS = 6 * SECOND;
/** The first piece is short, and the next waits a little for the picture, since taking data in competes with decoding. */
const FIRST_PIECE_MS = SECOND;
const PICTURE_WAIT_MS = SECOND;
const AHEAD_MS = 8 * SECOND;
const BEHIND_MS = 8 * SECOND;
/** Browsers refuse more than about 100 MB. A reel that reaches this without a keyframe to cut at ends. */
const MAX_BYTES = 80e6;
const RETRIES = 3;

/**
 * @import {Fragment, Track} from "./boxes.js"
 * @typedef {{camera: string, from?: number, lapse: number, isRecording: () => boolean}} Order live without from; lapse is 1 or a time-lapse's speed
 * @typedef {{time: number, size: number, isKeyframe: boolean}} Frame
 */

/** The browser has no decoder for the footage. */
export class Undecodable extends Error {
  /** @param {string} codec */
  constructor(codec) {
    super(`This browser cannot decode ${codec}${api.may("download") ? ". Download the clip and open it in a player such as VLC" : ""}`);
  }
}

/** @param {number} delayMs */
const sleep = (delayMs) => new Promise((resolve) => setTimeout(resolve, delayMs));

/** Times are the time of day, in milliseconds. */
export class Reel {
  order;
  /** @type {MediaOutput | ImageOutput | undefined} the pictures, or the sound where there are none */
  output;
  /** @type {MediaOutput | undefined} It has an element of its own, so that no fault or hole in it stops the pictures. */
  sound;
  /** @type {{video?: string, audio?: string}} */
  codecs = {};
  /** @type {Frame[]} in the order in which they are shown */
  frames = [];
  /** Nothing more will be added. */
  isComplete = false;
  /** @type {number | undefined} where the next reel begins; none at the end of the footage */
  next;
  /** @type {unknown} */
  error;
  /** Data is on its way, so a wait is the link's fault. */
  isReceiving = false;
  /** The picture that was asked for is on show. */
  hasStarted = false;

  #stopped = new AbortController();
  #onChange;
  #format = "";
  /** The times at which the outputs' own time is zero, and at which the last picture has been decoded. */
  #origin = 0;
  #decodedUntil = 0;

  /**
   * @param {Order} order
   * @param {() => void} onChange
   */
  constructor(order, onChange) {
    this.order = order;
    this.#onChange = onChange;
    this.#fill().catch((error) => (this.error = error)).finally(() => {
      this.isComplete = true;
      this.isReceiving = false;
      this.output?.finish();
      this.sound?.finish();
      if (!this.#stopped.signal.aborted) onChange();
    });
  }

  get time() {
    return this.#toTime(this.output?.time ?? 0);
  }

  /** What can be played. */
  get range() {
    const range = this.output?.range;
    return range && { from: this.#toTime(range.start), to: this.#toTime(range.end) };
  }

  /** @param {number} time */
  toSeconds(time) {
    return (time - this.#origin) / this.order.lapse / SECOND;
  }

  /**
   * Returns the index of the frame that is on show at a time, or -1.
   * @param {number} time
   */
  frameAt(time) {
    let index = this.frames.length - 1;
    while ((this.frames[index]?.time ?? 0) > time + 0.5) index--;
    return index;
  }

  /**
   * Aims a little inside the frame, since browsers round differently at its edges.
   * @param {number} time
   */
  seek(time) {
    const index = Math.max(0, this.frameAt(time));
    const start = this.frames[index]?.time ?? time;
    const length = (this.frames[index + 1]?.time ?? Infinity) - start;
    const margin = Math.min(5 * this.order.lapse, length / 2);
    this.output?.seek(this.toSeconds(Math.min(Math.max(time, start + margin), start + length - margin)));
  }

  /**
   * Plays, and keeps the sound with the pictures.
   * @param {number} speed 0 pauses
   * @param {boolean} isMuted
   */
  run(speed, isMuted) {
    const { output, sound } = this;
    if (!output) return;
    const rate = speed / this.order.lapse;
    output.run(rate);
    if (output instanceof MediaOutput) output.element.muted = isMuted;
    if (!sound || sound.hasFailed) return;
    sound.element.muted = isMuted;
    if (isMuted || !rate) return sound.run(0);
    const aheadMs = (sound.time - output.time) * SECOND;
    if (Math.abs(aheadMs) > 400 * Math.max(1, rate) && !sound.element.seeking) sound.seek(output.time);
    sound.run(Math.abs(aheadMs) < 60 ? rate : rate * (aheadMs > 0 ? 0.92 : 1.08));
  }

  /** Ends the fetching. What has arrived can still be shown. */
  stop() {
    this.#stopped.abort();
  }

  close() {
    this.stop();
    this.output?.close();
    this.sound?.close();
  }

  /** @param {number} seconds */
  #toTime(seconds) {
    return this.#origin + seconds * SECOND * this.order.lapse;
  }

  async #fill() {
    const { camera, from, lapse, isRecording } = this.order;
    const { signal } = this.#stopped;
    if (from === undefined) {
      await this.#receive(await api.liveStream(camera, signal));
      return;
    }
    const beganAtMs = performance.now();
    for (let failures = 0; this.next === undefined;) {
      const before = this.#decodedUntil;
      const lengthMs = before ? PIECE_MS : FIRST_PIECE_MS;
      try {
        await this.#receive(await api.recordedStream(camera, { from: before || from, continues: before > 0, lengthMs, speed: lapse }, signal));
        failures = 0;
      } catch (error) {
        this.isReceiving = false;
        if (api.hasStatus(error, 404) && !isRecording()) return;
        if (!api.hasStatus(error, 404) && (!api.mayPass(error) || ++failures > RETRIES)) throw error;
      }
      if (this.next === undefined && this.#decodedUntil === before) await sleep(SECOND / 2);
      while (!before && !this.hasStarted && performance.now() < beganAtMs + PICTURE_WAIT_MS) await sleep(SECOND / 50);
      while (this.next === undefined && !signal.aborted && this.#isFull()) await sleep(SECOND / 10);
      signal.throwIfAborted();
    }
  }

  #isFull() {
    const playhead = Math.max(this.time, this.order.from ?? 0);
    const aheadBytes = this.frames.reduce((sum, { time, size }) => sum + (time > playhead ? size : 0), 0);
    return this.#decodedUntil - playhead > AHEAD_MS * this.order.lapse || aheadBytes > MAX_BYTES / 8;
  }

  /** @param {api.Stream} stream */
  async #receive({ body, origin, video, audio }) {
    /** @type {Track[] | undefined} */
    let tracks;
    let isFirst = true;
    /** @type {Fragment[]} sound that waits until its pictures are known to belong here */
    const sounds = [];
    this.isReceiving = true;
    for await (const bytes of boxPairs(body)) {
      this.#stopped.signal.throwIfAborted();
      if (!tracks) {
        tracks = parseHeader(bytes);
        continue;
      }
      const [lead, soundTrack] = tracks;
      const fragment = parseFragment(bytes);
      if (fragment.trackId !== lead?.id) {
        sounds.push(fragment);
        continue;
      }
      const start = origin + (fragment.start / lead.ticksPerSecond) * SECOND * this.order.lapse;
      const format = [video, audio, lead.width, lead.height, lead.ticksPerSecond, soundTrack?.ticksPerSecond].join();
      if (!this.output) this.#begin(origin, format, { video, audio }, Boolean(soundTrack));
      else if (format !== this.#format || start - this.#decodedUntil > (MAX_FREEZE_MS + 1) * this.order.lapse || !this.#makeRoom()) {
        this.next = start;
        break;
      }
      // After a header, a browser waits for a keyframe.
      if (isFirst && fragment.samples[0]?.isKeyframe && this.output instanceof MediaOutput) this.output.describe(lead.header);
      if (isFirst && soundTrack) this.sound?.describe(soundTrack.header);
      isFirst = false;
      this.#addPictures(fragment, lead, origin);
      for (const sound of sounds.splice(0)) if (soundTrack) this.#append(this.sound, sound, soundTrack, origin);
      if (this.output instanceof ImageOutput) this.#onChange();
    }
    this.isReceiving = false;
  }

  /**
   * @param {number} origin
   * @param {string} format
   * @param {{video?: string, audio?: string}} codecs
   * @param {boolean} hasSoundTrack
   */
  #begin(origin, format, codecs, hasSoundTrack) {
    const { video, audio = "" } = (this.codecs = codecs);
    [this.#origin, this.#format] = [origin, format];
    if (video === "Motion JPEG") this.output = new ImageOutput();
    else if (canDecode(video ?? audio)) this.output = new MediaOutput("video", video ?? audio, this.#onChange);
    else throw new Undecodable(video ? `${video} video` : `${audio} sound`);
    if (hasSoundTrack && canDecode(audio)) this.sound = new MediaOutput("audio", audio);
  }

  /**
   * @param {Fragment} fragment
   * @param {Track} track
   * @param {number} origin of the response
   */
  #addPictures(fragment, track, origin) {
    /** @param {number} ticks */
    const toTime = (ticks) => origin + (ticks / track.ticksPerSecond) * SECOND * this.order.lapse;
    this.#decodedUntil = toTime(fragment.end);
    for (const { shownAt, offset, size, isKeyframe } of fragment.samples) {
      const time = toTime(shownAt);
      this.frames.splice(this.frameAt(time) + 1, 0, { time, size, isKeyframe });
      if (this.output instanceof ImageOutput) {
        this.output.add(fragment.bytes.subarray(offset, offset + size), this.toSeconds(time), this.toSeconds(this.#decodedUntil));
      }
    }
    if (this.output instanceof MediaOutput) this.#append(this.output, fragment, track, origin);
  }

  /**
   * @param {MediaOutput | undefined} output
   * @param {Fragment} fragment
   * @param {Track} track
   * @param {number} origin of the response
   */
  #append(output, fragment, { ticksPerSecond }, origin) {
    const start = fragment.start + Math.round(this.toSeconds(origin) * ticksPerSecond);
    if (start >= 0) output?.append(fragment, start, ticksPerSecond);
  }

  /** Forgets what lies well behind the playhead, and says whether there is room for more. */
  #makeRoom() {
    const bytes = this.frames.reduce((sum, { size }) => sum + size, 0);
    const behindMs = (bytes > MAX_BYTES / 2 ? SECOND : BEHIND_MS) * this.order.lapse;
    let cut = this.frameAt(this.time - behindMs);
    while (cut > 0 && !this.frames[cut]?.isKeyframe) cut--;
    const [first, kept] = [this.frames[0], this.frames[cut]];
    if (!first || !kept || kept.time - first.time < behindMs / 4) return bytes < MAX_BYTES;
    this.frames.splice(0, cut);
    this.output?.dropBefore(this.toSeconds(kept.time));
    this.sound?.dropBefore(this.toSeconds(kept.time));
    return true;
  }
}
