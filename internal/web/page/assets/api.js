// The recorder's HTTP API. Times leave this file as milliseconds since 1970.

/**
 * @typedef {{from: number, to: number}} TimeRange
 * @typedef {{codec: string, width: number, height: number}} Video
 * @typedef {{codec: string}} Audio
 * @typedef {{name: string, title?: string, state: "recording" | "not_recording" | "paused" | "off_schedule" | "archived",
 *   problem?: string, sound_left_out?: string, event_source?: {up: boolean, problem?: string},
 *   substream_of?: string, idle_until?: number,
 *   video?: Video, audio?: Audio, bits_per_second: number, bytes: number, oldest?: number, newest?: number}} Camera
 * @typedef {{total_bytes: number, free_bytes: number, footage_bytes: number, capacity_bytes: number,
 *   bits_per_second: number, capacity_days?: number, problems: string[], disks: Disk[], backup?: {backlog_bytes: number}}} Storage
 * @typedef {{path: string, cameras: string[], total_bytes: number, free_bytes: number, footage_bytes: number, capacity_bytes: number}} Disk
 * @typedef {{name?: string, role: string, may: string[]}} Session
 * @typedef {TimeRange & {text: string, reason?: string}} Gap
 * @typedef {{spans: TimeRange[], gaps: Gap[], damage: TimeRange[], elsewhere?: (TimeRange & {source: string})[],
 *   unreadable?: (Partial<TimeRange> & {text: string})[]}} Footage
 * @typedef {TimeRange & {kind: string}} Mark
 * @typedef {Mark & {camera: string, source: string, note?: string}} CameraEvent
 * @typedef {Partial<TimeRange> & {camera?: string | string[], kind?: string, order?: "newest" | "oldest", limit?: number}} EventSearch
 * @typedef {TimeRange & {id: string, note: string, expires?: number}} Hold
 * @typedef {TimeRange & {bytes: number, video?: Video, audio?: Audio, gaps: Gap[], changes: {at: number, text: string}[]}} Clip
 */

const TIME_FIELDS = new Set(["from", "to", "at", "now", "oldest", "newest", "expires", "idle_until", "next"]);

export class ApiError extends Error {
  /**
   * @param {number} status 0 when there was no answer
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {unknown} error
 * @param {number} status
 */
export const hasStatus = (error, status) => error instanceof ApiError && error.status === status;

/**
 * Says whether asking again may help. A response that breaks off gives a TypeError.
 * @param {unknown} error
 */
export const mayPass = (error) => hasStatus(error, 503) || hasStatus(error, 0) || error instanceof TypeError;

let clockOffsetMs = 0;

/** The recorder's time of day, which is the one that footage carries. */
export const now = () => Date.now() + clockOffsetMs;

/** @param {number} time */
export const iso = (time) => new Date(time).toISOString();

/**
 * @param {string} path
 * @param {RequestInit} [options]
 */
async function request(path, options = {}) {
  const response = await fetch(`api/v1/${path}`, options).catch((error) => {
    throw options.signal?.aborted ? error : new ApiError(0, "the recorder does not answer");
  });
  if (response.ok) return response;
  // The same address then serves the login form, and afterwards the same moment.
  if (response.status === 401 && path !== "session") location.reload();
  const body = await response.json().catch(() => ({}));
  throw new ApiError(response.status, body.error ?? `the recorder answered ${response.status}`);
}

/**
 * @param {string} path
 * @param {AbortSignal} [signal]
 */
async function get(path, signal) {
  const response = await request(path, { signal });
  return JSON.parse(await response.text(), (key, value) => (TIME_FIELDS.has(key) ? Date.parse(value) : value));
}

/**
 * @param {string} path
 * @param {object} body
 */
const post = (path, body) =>
  request(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

/**
 * @param {string} camera
 * @param {string} resource
 * @param {{from: number, to?: number}} range
 */
const rangePath = (camera, resource, { from, to }) =>
  `cameras/${encodeURIComponent(camera)}/${resource}?from=${iso(from)}${to === undefined ? "" : `&to=${iso(to)}`}`;

/** @returns {Promise<Camera[]>} */
export async function cameras() {
  const answer = await get("cameras");
  clockOffsetMs = answer.now - Date.now();
  return answer.cameras;
}

/** @returns {Promise<Storage>} */
export const storage = () => get("storage");

/** @type {(camera: string, range: {from: number, to?: number}, signal?: AbortSignal) => Promise<Footage>} */
export const footage = (camera, range, signal) => get(rangePath(camera, "timeline", range), signal);

/** @type {(camera: string, range: TimeRange, signal: AbortSignal) => Promise<Clip>} */
export const describeClip = (camera, range, signal) => get(rangePath(camera, "clip", range), signal);

/**
 * @typedef {{body: ReadableStream<Uint8Array<ArrayBuffer>>, origin: number, video?: string, audio?: string}} Stream
 * @param {string} path
 * @param {AbortSignal} signal
 * @returns {Promise<Stream>}
 */
async function stream(path, signal) {
  const { body, headers } = await request(path, { signal });
  if (!body) throw new ApiError(0, "the recorder sent no footage");
  const [origin, video, audio] = ["Origin", "Video", "Audio"].map((name) => headers.get(`Recorder-${name}`) ?? undefined);
  return { body, origin: Date.parse(origin ?? ""), video, audio };
}

/** @type {(camera: string, signal: AbortSignal) => Promise<Stream>} */
export const liveStream = (camera, signal) => stream(`cameras/${encodeURIComponent(camera)}/live.mp4`, signal);

/** @type {(camera: string, piece: {from: number, continues: boolean, lengthMs: number, speed: number}, signal: AbortSignal) => Promise<Stream>} */
export const recordedStream = (camera, { from, continues, lengthMs, speed }, signal) =>
  stream(`${rangePath(camera, "play.mp4", { from: Math.round(from) })}&continues=${continues}&length=${lengthMs / 1000}s&speed=${speed}`, signal);

/**
 * Returns the address of a download that the recorder is ready to serve. It asks first,
 * because a browser shows nothing of the reason when a download is refused.
 * @param {string} camera
 * @param {TimeRange} range
 * @param {{manifest: boolean, subtitles: boolean}} extras
 */
export async function downloadAddress(camera, range, { manifest, subtitles }) {
  const asking = new AbortController();
  await request(rangePath(camera, "clip.mp4", range), { headers: { Range: "bytes=0-0" }, signal: asking.signal });
  asking.abort();
  return `api/v1/${rangePath(camera, manifest ? "evidence.zip" : "clip.mp4", range)}${subtitles ? "&subtitles=true" : ""}`;
}

/**
 * @param {string} camera
 * @param {number} time
 * @param {AbortSignal} signal
 */
export async function fetchKeyframe(camera, time, signal) {
  const response = await request(`cameras/${encodeURIComponent(camera)}/keyframe.mp4?at=${iso(time)}`, { signal });
  const { headers } = response;
  return { file: await response.arrayBuffer(), time: Date.parse(headers.get("Recorder-At") ?? ""), codec: headers.get("Recorder-Codec") ?? "" };
}

/** @type {(camera: string, range: TimeRange) => Promise<Mark[]>} */
export const activity = async (camera, range) => (await get(rangePath(camera, "activity", range))).marks;

/**
 * @param {"events" | "events/latest"} route
 * @param {EventSearch} search
 * @param {AbortSignal} [signal]
 * @returns {Promise<{events: CameraEvent[], next?: number, unreadable?: {text: string}[]}>}
 */
export function findEvents(route, { from, to, ...rest }, signal) {
  const given = Object.entries({ ...rest, from: from && iso(from), to: to && iso(to) });
  return get(`${route}?${new URLSearchParams(given.flatMap(([name, values]) => [values].flat().filter(Boolean).map((value) => [name, String(value)])))}`, signal);
}

/**
 * Has the recorder read a typed time, as its commands do, but in the browser's zone.
 * @type {(text: string) => Promise<number>}
 */
export const readTime = async (text) =>
  (await get(`time?${new URLSearchParams({ text, zone: Intl.DateTimeFormat().resolvedOptions().timeZone })}`)).at;

/** @type {(camera: string, until?: number) => Promise<unknown>} */
export const pause = (camera, until) => post(`cameras/${encodeURIComponent(camera)}/pause`, { until: until && iso(until) });

/** @param {string} camera */
export const resume = (camera) => request(`cameras/${encodeURIComponent(camera)}/pause`, { method: "DELETE" });

/** @type {(camera: string) => Promise<Hold[]>} */
export const holds = async (camera) => (await get(`holds?camera=${encodeURIComponent(camera)}`)).holds;

/** @type {(camera: string, range: TimeRange, note: string, expires?: number) => Promise<unknown>} */
export const addHold = (camera, { from, to }, note, expires) =>
  post("holds", { camera, from: iso(from), to: iso(to), note, expires: expires && iso(expires) });

/** @param {string} id */
export const removeHold = (id) => request(`holds/${encodeURIComponent(id)}`, { method: "DELETE" });

/** @type {string[]} */
let permissions = [];

/** @returns {Promise<Session>} */
export async function session() {
  const answer = await get("session");
  permissions = answer.may;
  return answer;
}

/**
 * Says whether the login had a permission when session() last asked.
 * @param {"download" | "hold" | "pause"} permission
 */
export const may = (permission) => permissions.includes(permission);

/** @type {(name: string, password: string) => Promise<Session>} */
export const logIn = async (name, password) => (await post("session", { name, password })).json();

export const logOut = () => request("session", { method: "DELETE" });
