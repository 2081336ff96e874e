// Draws single pictures. The recorder decodes nothing, so each comes as an MP4 of one keyframe, which the browser decodes.
import { fetchKeyframe } from "./api.js";

/** Pictures that load at once. Each takes a decoder, and one of the six connections that a browser opens to a host. */
const MAX_AT_ONCE = 2;
const DECODE_TIMEOUT_MS = 15_000;
const BOX_HEADER_BYTES = 8;

let underWay = 0;
/** @type {Set<() => void>} in order of arrival */
const waiting = new Set();

/**
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
function takeTurn(signal) {
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const giveUp = () => waiting.delete(begin) && reject(signal.reason);
    const begin = () => {
      waiting.delete(begin);
      signal.removeEventListener("abort", giveUp);
      underWay++;
      resolve();
    };
    waiting.add(begin);
    signal.addEventListener("abort", giveUp);
    if (underWay < MAX_AT_ONCE) begin();
  });
}

function endTurn() {
  underWay--;
  waiting.values().next().value?.();
}

/**
 * Returns the picture if it is a JPEG, which no browser takes inside an MP4.
 * @param {ArrayBuffer} file whose last box holds the samples
 */
function jpegIn(file) {
  const view = new DataView(file);
  let box = 0;
  while (box + view.getUint32(box) < file.byteLength) box += Math.max(BOX_HEADER_BYTES, view.getUint32(box));
  const start = box + BOX_HEADER_BYTES;
  return view.getUint16(start) === 0xffd8 ? new Blob([file.slice(start)], { type: "image/jpeg" }) : undefined;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {CanvasImageSource} picture
 * @param {number} width
 * @param {number} height
 */
function paint(canvas, picture, width, height) {
  // A small canvas keeps few pixels, or a list of a hundred would take a gigabyte.
  const scale = Math.min(1, (canvas.clientWidth * devicePixelRatio) / width || 1);
  canvas.width = Math.ceil(width * scale);
  canvas.height = Math.ceil(height * scale);
  const context = canvas.getContext("2d");
  if (!context) throw new Error("this browser cannot draw pictures");
  context.imageSmoothingQuality = "high";
  context.drawImage(picture, 0, 0, canvas.width, canvas.height);
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {{file: ArrayBuffer, codec: string}} keyframe
 * @param {AbortSignal} signal
 */
async function paintVideo(canvas, { file, codec }, signal) {
  const video = Object.assign(document.createElement("video"), { muted: true, playsInline: true, preload: "auto" });
  const address = URL.createObjectURL(new Blob([file], { type: "video/mp4" }));
  const finished = new AbortController();
  let timer = 0;
  try {
    await new Promise((resolve, reject) => {
      const fail = () => reject(new Error(`this browser cannot decode ${codec}`));
      const until = { signal: finished.signal };
      timer = setTimeout(() => reject(new Error("the picture took too long to decode")), DECODE_TIMEOUT_MS);
      signal.addEventListener("abort", () => reject(signal.reason), until);
      video.addEventListener("error", fail, until);
      // The picture is the file's last. Any before it are marked as hidden, but Firefox shows them.
      video.addEventListener("loadedmetadata", () => (video.currentTime = Math.max(0.001, video.duration - 0.001)), until);
      video.addEventListener("seeked", () => (video.videoWidth ? resolve(undefined) : fail()), until);
      video.src = address;
      video.load();
    });
    paint(canvas, video, video.videoWidth, video.videoHeight);
  } finally {
    clearTimeout(timer);
    finished.abort();
    // Without this the decoder stays taken until the element is collected.
    video.removeAttribute("src");
    video.load();
    URL.revokeObjectURL(address);
  }
}

/**
 * Draws the last keyframe at or before a time, at the size that the canvas has on the page, or whole if it is not on the page.
 * After a failure or an abort the canvas is as it was.
 * @param {HTMLCanvasElement} canvas
 * @param {string} camera
 * @param {number} timeMs
 * @param {AbortSignal} signal
 * @returns {Promise<number>} the picture's true time, which after a gap can be much earlier
 */
export async function drawStill(canvas, camera, timeMs, signal) {
  await takeTurn(signal);
  try {
    const keyframe = await fetchKeyframe(camera, timeMs, signal);
    signal.throwIfAborted();
    const jpeg = jpegIn(keyframe.file);
    if (jpeg) {
      const bitmap = await createImageBitmap(jpeg);
      if (!signal.aborted) paint(canvas, bitmap, bitmap.width, bitmap.height);
      bitmap.close();
      signal.throwIfAborted();
    } else {
      await paintVideo(canvas, keyframe, signal);
    }
    return keyframe.time;
  } finally {
    endTurn();
  }
}
