// The part of the address after "#", which names a camera, a moment and a range.
import { iso } from "./api.js";

/**
 * @import {TimeRange} from "./api.js"
 * @typedef {{camera: string, time?: number, range?: TimeRange}} Place
 */

/** @returns {Place | undefined} undefined for the overview */
export function currentPlace() {
  const query = new URLSearchParams(location.hash.replace(/^#\/?/, "").replaceAll("+", "%2B"));
  const camera = query.get("camera");
  if (!camera) return undefined;
  const [time, from, to] = ["t", "from", "to"].map((name) => Date.parse(query.get(name) ?? "") || undefined);
  return { camera, time, range: from && to && from < to ? { from, to } : undefined };
}

/** @param {Place} place */
export function link({ camera, time, range }) {
  const moment = time === undefined ? "" : `&t=${iso(time)}`;
  return `#camera=${encodeURIComponent(camera)}${moment}${range ? `&from=${iso(range.from)}&to=${iso(range.to)}` : ""}`;
}
