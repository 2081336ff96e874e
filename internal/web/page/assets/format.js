// Numbers and times as people read them. Times are in the browser's time zone.

/** @import {Camera, TimeRange} from "./api.js" */

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** @param {number} number */
const two = (number) => String(number).padStart(2, "0");

/** @param {number} time */
export function date(time) {
  const local = new Date(time);
  return `${local.getFullYear()}-${two(local.getMonth() + 1)}-${two(local.getDate())}`;
}

/** @param {number} time */
export function timeOfDay(time) {
  const local = new Date(time);
  return `${two(local.getHours())}:${two(local.getMinutes())}:${two(local.getSeconds())}`;
}

/** @param {number} time */
export const dateTime = (time) => `${date(time)} ${timeOfDay(time)}`;

/**
 * Leaves the date out if it is today's.
 * @param {number} time
 * @param {number} now
 */
export const recent = (time, now) => (date(time) === date(now) ? timeOfDay(time) : dateTime(time));

/**
 * The local day of a time, which is not 24 hours long when the clocks change.
 * @param {number} time
 * @returns {TimeRange}
 */
export const dayOf = (time) => ({ from: new Date(time).setHours(0, 0, 0, 0), to: new Date(time).setHours(24, 0, 0, 0) });

/** @param {TimeRange} range */
export const timeRange = ({ from, to }) => `${dateTime(from)} to ${date(from) === date(to) ? timeOfDay(to) : dateTime(to)}`;

/**
 * Gives the two largest units, such as "3 h 20 min".
 * @param {number} lengthMs
 */
export function duration(lengthMs) {
  if (lengthMs > 0 && lengthMs < SECOND / 10) return `${Math.ceil(lengthMs)} ms`;
  if (lengthMs < 10 * SECOND) return `${Number((lengthMs / SECOND).toFixed(1))} s`;
  const whole = Math.round(lengthMs / SECOND) * SECOND;
  const counts = [whole / DAY, (whole % DAY) / HOUR, (whole % HOUR) / MINUTE, (whole % MINUTE) / SECOND].map(Math.floor);
  const first = counts.findIndex(Boolean);
  return ["d", "h", "min", "s"]
    .flatMap((unit, index) => (counts[index] && index <= first + 1 ? [`${counts[index]} ${unit}`] : []))
    .join(" ");
}

/**
 * @param {number} amount
 * @param {string} unit
 */
function metric(amount, unit) {
  const rounded = Number(amount.toPrecision(3));
  const power = Math.max(0, Math.min(5, Math.floor(Math.log10(rounded) / 3)));
  return `${Number((rounded / 1000 ** power).toPrecision(3))} ${" kMGTP".charAt(power).trim()}${unit}`;
}

/** @param {number} amount */
export const bytes = (amount) => metric(amount, "B");

/** @param {number} bitsPerSecond */
export const bitRate = (bitsPerSecond) => metric(Math.round(bitsPerSecond), "bit/s");

/**
 * @param {number} amount
 * @param {string} noun
 */
export const count = (amount, noun) => `${amount.toLocaleString("en")} ${noun}${amount === 1 ? "" : "s"}`;

/** @param {Camera} camera */
export const state = (camera) =>
  ({ recording: "Recording", not_recording: "Not recording", paused: "Paused", off_schedule: "Off schedule", archived: "Footage only" })[camera.state];

/**
 * Says why a camera is not recording. The recorder's own words would give the end of a pause in its time zone.
 * @param {Camera} camera
 */
export const problem = (camera) => (camera.idle_until ? `${state(camera)} until ${dateTime(camera.idle_until)}` : camera.problem ?? "");

/** @param {Camera} camera */
export function tracks({ video, audio, state: cameraState }) {
  if (cameraState === "archived") return "No longer in the configuration";
  return [video?.codec, video && `${video.width}×${video.height}`, audio?.codec].filter(Boolean).join(" · ");
}

/** @param {{name: string, title?: string}} camera */
export const title = (camera) => camera.title || camera.name;
