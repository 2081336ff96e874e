// The part of the address after "#", which names a camera, those beside it, a moment and a range. Without a moment it means live.
import { iso } from "./api.js";

/**
 * @import {TimeRange} from "./api.js"
 * @typedef {{camera: string, beside?: string[], time?: number, paused?: boolean, range?: TimeRange}} Place
 */

/** @returns {Place | undefined} undefined for the overview */
export function currentPlace() {
  const query = new URLSearchParams(location.hash.replace(/^#\/?/, "").replaceAll("+", "%2B"));
  const camera = query.get("camera");
  if (!camera) return undefined;
  const [time, from, to] = ["t", "from", "to"].map((name) => Date.parse(query.get(name) ?? "") || undefined);
  return { camera, beside: query.getAll("with"), time, paused: query.has("paused"), range: from && to && from < to ? { from, to } : undefined };
}

/** @param {Place} place */
export function link({ camera, beside = [], time, paused, range }) {
  const others = beside.map((name) => `&with=${encodeURIComponent(name)}`).join("");
  const moment = time === undefined ? "" : `&t=${iso(Math.ceil(time))}${paused ? "&paused" : ""}`;
  return `#camera=${encodeURIComponent(camera)}${others}${moment}${range ? `&from=${iso(range.from)}&to=${iso(range.to)}` : ""}`;
}
