// The buttons and messages around the pictures.
import { iso, may } from "./api.js";
import { byId, element, onClick, patch, setText, toast, typed } from "./dom.js";
import * as format from "./format.js";
import { MAX_CAMERAS } from "./player.js";
import { Undecodable } from "./reel.js";

/**
 * @import {Camera} from "./api.js"
 * @import {Player} from "./player.js"
 */

const speed = typed("speed", HTMLSelectElement);
const quality = typed("quality", HTMLSelectElement);
const addCamera = typed("add-camera", HTMLSelectElement);

/**
 * Side by side, each tile speaks for itself.
 * @param {Player} player
 */
function noticeText({ state, tiles, chosen, isLive, paused }) {
  if (state === "idle") return "No footage yet.";
  if (state === "ended" && !isLive && !paused) return "End of the footage.";
  return tiles.length > 1 ? "" : chosen?.notice ?? "";
}

let drawn = "";

/**
 * It is called for each drawing, and touches the page only if something has changed.
 * @param {Player} player
 */
export function showPlayer(player) {
  const { state, chosen, tiles } = player;
  const isUndecodable = tiles.length === 1 && state === "failed" && chosen?.screen.error instanceof Undecodable;
  const look = {
    text: noticeText(player),
    isLoading: state === "loading",
    isPlaying: !player.paused && (state === "ready" || state === "loading"),
    offersDownload: isUndecodable && may("download"),
    offersSubstream: isUndecodable && Boolean(chosen?.substream) && player.quality !== "sub",
    hasSubstream: tiles.some(({ substream }) => substream),
    playsSubstream: Boolean(chosen?.playsSubstream),
    maySave: may("download"),
    isLive: player.isLive, showsLive: player.showsLive, muted: player.muted, speed: player.speed, quality: player.quality,
  };
  if (drawn === JSON.stringify(look)) return;
  drawn = JSON.stringify(look);

  setText(byId("notice-text"), look.text);
  byId("notice").hidden = !look.text;
  byId("notice").classList.toggle("delayed", look.isLoading);
  byId("notice-download").hidden = !look.offersDownload;
  byId("notice-substream").hidden = !look.offersSubstream;
  byId("live-mark").hidden = !look.showsLive;
  byId("substream-mark").hidden = !look.playsSubstream;
  byId("now").setAttribute("aria-pressed", String(look.isLive));
  byId("play").classList.toggle("playing", look.isPlaying);
  byId("play").setAttribute("aria-label", look.isPlaying ? "Pause" : "Play");
  byId("sound").setAttribute("aria-pressed", String(!look.muted));
  byId("save-picture").hidden = !look.maySave;
  speed.value = String(look.speed);
  quality.value = look.quality;
  quality.hidden = !look.hasSubstream;
}

/**
 * @param {Player} player
 * @param {Camera[]} all
 */
export function offerCameras({ tiles }, all) {
  const others = all.filter(({ name, substream_of }) => !substream_of && !tiles.some((tile) => tile.name === name));
  patch(addCamera, [element("option", { value: "" }, "Add a camera…"), ...others.map((other) => element("option", { value: other.name }, format.title(other)))]);
  const isExhausted = !others.length || tiles.length >= MAX_CAMERAS;
  if (isExhausted && document.activeElement === addCamera) byId("timeline").focus();
  addCamera.hidden = isExhausted;
}

/**
 * @param {Player} player
 * @param {number} steps through the list of speeds
 */
export function stepSpeed(player, steps) {
  const option = speed.options[speed.selectedIndex + steps];
  if (option) player.set({ speed: Number(option.value) });
}

/** @param {Player} player */
export function togglePlay(player) {
  const isStopped = !player.isLive && (player.state === "failed" || player.state === "ended");
  player.set({ paused: !isStopped && !player.paused });
  if (isStopped && player.time !== undefined) player.seek(player.time);
}

export function toggleFullscreen() {
  if (!document.fullscreenEnabled) return;
  (document.fullscreenElement ? document.exitFullscreen() : byId("stage").requestFullscreen()).catch(toast);
}

/**
 * Saves the whole picture at the size of its stream, whatever the zoom.
 * @param {Player} player
 */
export function savePicture({ chosen }) {
  if (!may("download")) return;
  const [picture, time] = [chosen?.screen.picture, chosen?.pictureTime];
  const canvas = document.createElement("canvas");
  if (picture instanceof HTMLVideoElement) [canvas.width, canvas.height] = [picture.videoWidth, picture.videoHeight];
  else if (picture instanceof HTMLCanvasElement) [canvas.width, canvas.height] = [picture.width, picture.height];
  if (!picture || picture instanceof HTMLAudioElement || time === undefined || !canvas.width) return toast("There is no picture to save");
  canvas.getContext("2d")?.drawImage(picture, 0, 0);
  if (chosen?.playsSubstream) toast("This picture is from the sub-stream. For a larger one, choose Main stream");
  canvas.toBlob((image) => {
    if (!image) return toast("The browser could not save the picture");
    const href = URL.createObjectURL(image);
    element("a", { href, download: `${chosen?.name}_${iso(Math.round(time)).replace(/[-:]/g, "")}.png` }).click();
    setTimeout(() => URL.revokeObjectURL(href), format.MINUTE);
  });
}

/**
 * @param {Player} player
 * @param {(cameras: string[]) => void} showCameras
 */
export function bindPlayer(player, showCameras) {
  const names = () => player.tiles.map(({ name }) => name);
  onClick("play", () => togglePlay(player));
  onClick("previous-frame", () => player.step(-1));
  onClick("next-frame", () => player.step(1));
  onClick("sound", () => player.set({ muted: !player.muted }));
  onClick("zoom-picture", () => player.chosen?.zoom.cycle());
  onClick("save-picture", () => savePicture(player));
  onClick("notice-substream", () => player.set({ quality: "sub" }));
  onClick("fullscreen", toggleFullscreen);
  byId("fullscreen").hidden = !document.fullscreenEnabled;
  speed.addEventListener("change", () => player.set({ speed: Number(speed.value) }));
  quality.addEventListener("change", () => player.set({ quality: /** @type {import("./tile.js").Quality} */ (quality.value) }));
  addCamera.addEventListener("change", () => {
    if (addCamera.value) showCameras([...names(), addCamera.value]);
    addCamera.value = "";
  });
  // In a closed menu each arrow key makes a choice, which here would add every camera on the way.
  addCamera.addEventListener("keydown", (event) => {
    if (event.key !== "ArrowDown" || !addCamera.showPicker) return;
    event.preventDefault();
    addCamera.showPicker();
  });
  byId("screens").addEventListener("click", ({ target }) => {
    const closed = target instanceof HTMLElement && target.dataset.close;
    if (closed) showCameras(names().filter((name) => name !== closed));
    else togglePlay(player);
  });
}
