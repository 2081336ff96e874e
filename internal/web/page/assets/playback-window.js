// Finds and fetches the next stretch of footage to play.
//
// A window is fetched whole, not streamed by the video element: a paused element keeps its connection open, and
// with it one of the recorder's places for playback. A window has no gap or change inside, so its start plus the
// element's position is the time of day.
import * as api from "./api.js";
import { SECOND } from "./format.js";

/** The API rounds times down, so a picture's own time can name the picture before it. */
export const ROUNDING_MS = 1;
/** Less footage than this before a break is not worth a window. */
const SLIVER_MS = 150;
/** Near the present, a window is asked for once it is this old, so that some two seconds of it are on disk. */
const RIPE_MS = 3.5 * SECOND;
const BUSY_RETRIES = 3;
/** The video codecs that not every browser decodes, as canPlayType knows them. Asking first saves fetching a window. */
const DOUBTFUL_VIDEO = new Map([
  ["H.265", "hvc1.1.6.L93.B0"],
  ["AV1", "av01.0.08M.08"],
  ["MPEG-4 Part 2", "mp4v.20.8"],
  ["Motion JPEG", "mp4v.6C"],
]);

/**
 * @typedef {api.TimeRange & {video?: api.Video, audio?: api.Audio, blob: Blob}} PlaybackWindow
 * @typedef {{camera: string, isRecording: () => boolean, signal: AbortSignal}} Source
 */

/** The browser has no decoder for footage, which starts at the given time. */
export class Undecodable extends Error {
  /**
   * @param {string} codec
   * @param {number} time
   */
  constructor(codec, time) {
    super(`This browser cannot decode ${codec}. Download the clip and open it in a player such as VLC`);
    this.time = time;
  }
}

/**
 * Names the codec to blame if a window fails at its very start, or returns "" if damage is more likely.
 * @param {PlaybackWindow} failed
 */
export function doubtfulCodec({ video, audio }) {
  if (audio?.codec === "MP2") return "this MP2 sound";
  return video && DOUBTFUL_VIDEO.has(video.codec) ? `this ${video.codec} video` : "";
}

/**
 * @param {number} delayMs
 * @param {AbortSignal} signal
 */
async function sleep(delayMs, signal) {
  await new Promise((resolve) => setTimeout(resolve, delayMs));
  signal.throwIfAborted();
}

/**
 * Describes the first unbroken footage in a range, if there is any.
 * @param {Source} source
 * @param {api.TimeRange} range
 */
async function describe({ camera, signal }, range) {
  try {
    const clip = await api.describePlayback(camera, range, signal);
    const gaps = clip.gaps.filter(({ to }) => to > clip.from);
    const changes = clip.changes.map(({ at }) => at).filter((time) => time > clip.from);
    return { ...clip, gaps, to: Math.min(clip.to, ...gaps.map(({ from }) => from), ...changes) };
  } catch (error) {
    if (api.hasStatus(error, 404)) return undefined;
    throw error;
  }
}

/**
 * @param {Source} source
 * @param {number} from
 * @param {number} lengthMs
 */
async function find(source, from, lengthMs) {
  for (;;) {
    const unripeMs = from + RIPE_MS - api.now();
    if (source.isRecording() && unripeMs > 0) await sleep(Math.min(unripeMs, RIPE_MS), source.signal);

    const clip = await describe(source, { from, to: from + lengthMs });
    if (clip && clip.to > Math.max(from, clip.from) + SLIVER_MS) return clip;
    const gap = clip?.gaps[0];
    if (gap && gap.from === clip.to && gap.to > from) {
      from = gap.to;
      continue;
    }

    const { spans } = await api.footage(source.camera, { from }, source.signal);
    const next = spans.find((span) => span.to > Math.max(from, span.from) + 2 * SLIVER_MS);
    if (next && next.from > from) from = next.from;
    else if (next) from += clip ? SLIVER_MS : Math.min(lengthMs, next.to - from); // listed, but not playable
    else if (source.isRecording()) await sleep(SECOND, source.signal);
    else return undefined;
  }
}

/**
 * Fetches the first footage at or after a time, waiting for it if the camera is recording.
 * @param {Source} source
 * @param {number} from
 * @param {number} lengthMs
 * @returns {Promise<PlaybackWindow | undefined>} undefined at the end of the footage
 */
export async function fetchWindow(source, from, lengthMs) {
  for (let retries = 0; ; retries++) {
    try {
      const clip = await find(source, from, lengthMs);
      if (!clip) return undefined;
      const codec = clip.video?.codec ?? "";
      if (DOUBTFUL_VIDEO.has(codec) && !document.createElement("video").canPlayType(`video/mp4; codecs="${DOUBTFUL_VIDEO.get(codec)}"`)) {
        throw new Undecodable(`${codec} video`, Math.max(from, clip.from));
      }
      return { ...clip, blob: await api.fetchPlayback(source.camera, { from: clip.from + ROUNDING_MS, to: clip.to }, source.signal) };
    } catch (error) {
      if (retries === BUSY_RETRIES || !(api.hasStatus(error, 503) || api.hasStatus(error, 0))) throw error;
      await sleep(SECOND, source.signal);
    }
  }
}
