// The cameras as last listed, and their sub-streams, which are not shown as cameras of their own.
import { hasStatus } from "./api.js";
import { SECOND, title } from "./format.js";
import { drawStill } from "./still.js";

/** @import {Camera} from "./api.js" */

/** A sub-stream whose last keyframe is older than this had a gap, which its camera may not have had. */
const MAX_SUBSTREAM_LAG_MS = 10 * SECOND;

/** @type {Map<string, Camera>} */
let byName = new Map();

/** @param {Camera[]} cameras */
export function rememberCameras(cameras) {
  byName = new Map(cameras.map((camera) => [camera.name, camera]));
}

/** A sub-stream stands alone only where its camera is not listed. */
export const mainCameras = () => [...byName.values()].filter((camera) => !byName.has(camera.substream_of ?? ""));

/** @param {string} name */
export const substreamsOf = (name) => [...byName.values()].filter((camera) => camera.substream_of === name);

/** @param {string} name */
export const titleOf = (name) => title(byName.get(name) ?? { name });

/**
 * Is drawStill from the sub-stream where that has the moment, and otherwise from the camera.
 * @type {typeof drawStill}
 */
export async function drawThumbnail(canvas, camera, time, signal) {
  const small = substreamsOf(camera).find(({ oldest = Infinity, newest = 0 }) => oldest <= time && time - newest < MAX_SUBSTREAM_LAG_MS);
  if (small) {
    try {
      const shown = await drawStill(canvas, small.name, time, signal);
      if (time - shown < MAX_SUBSTREAM_LAG_MS) return shown;
    } catch (error) {
      if (signal.aborted || hasStatus(error, 0)) throw error;
    }
  }
  return drawStill(canvas, camera, time, signal);
}
