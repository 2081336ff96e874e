// Draws single pictures. The recorder decodes nothing, so each comes as an MP4 of one keyframe, which the browser decodes.
import { fetchKeyframe } from "./api.js";

/** Pictures that load at once. Each takes a decoder, and one of the six connections that a browser opens to a host. */
const MAX_AT_ONCE = 2;
const DECODE_TIMEOUT_MS = 15_000;
const RECHECK_MS = 15;
const BOX_HEADER_BYTES = 8;

const probe = Object.assign(document.createElement("canvas"), { width: 1, height: 1 }).getContext("2d", { willReadFrequently: true });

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
 * Returns the offset of the samples, which fill the file's last box.
 * @param {ArrayBuffer} file
 */
function samplesStart(file) {
  const view = new DataView(file);
  let box = 0;
  while (box + view.getUint32(box) < file.byteLength) box += Math.max(BOX_HEADER_BYTES, view.getUint32(box));
  return box + BOX_HEADER_BYTES;
}

/**
 * Returns the picture if it is a JPEG, which no browser takes inside an MP4.
 * @param {ArrayBuffer} file
 */
function jpegIn(file) {
  const start = samplesStart(file);
  return new DataView(file).getUint16(start) === 0xffd8 ? new Blob([file.slice(start)], { type: "image/jpeg" }) : undefined;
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
 * Says whether the file has pictures before the one that it is for, as it does if the camera renews its picture gradually.
 * @param {ArrayBuffer} file
 */
function hasHiddenPictures(file) {
  const sizeTable = new TextDecoder("latin1").decode(file.slice(0, samplesStart(file))).lastIndexOf("stsz");
  return sizeTable >= 0 && new DataView(file).getUint32(sizeTable + 12) > 1;
}

/**
 * A browser can report a finished seek before it has a picture to draw.
 * @param {HTMLVideoElement} video
 */
function hasPicture(video) {
  probe?.clearRect(0, 0, 1, 1);
  probe?.drawImage(video, 0, 0, 1, 1);
  return probe?.getImageData(0, 0, 1, 1).data[3] !== 0;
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
      const take = () => {
        if (finished.signal.aborted) return;
        if (!video.videoWidth) fail();
        else if (hasPicture(video)) resolve(undefined);
        else setTimeout(take, RECHECK_MS);
      };
      timer = setTimeout(() => reject(new Error("the picture took too long to decode")), DECODE_TIMEOUT_MS);
      signal.addEventListener("abort", () => reject(signal.reason), until);
      video.addEventListener("error", fail, until);
      // A seek makes every engine decode. Firefox shows the hidden pictures too, and reaches the last only by playing them.
      video.addEventListener("loadedmetadata", () => (video.currentTime = 0.001), until);
      video.addEventListener("seeked", () => (hasHiddenPictures(file) ? video.play().catch(take) : take()), { ...until, once: true });
      video.addEventListener("ended", take, until);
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
