// Ties the camera view's buttons, gestures and keys to what they do.
import { readTime } from "./api.js";
import { bindCameraLinks } from "./camera-heading.js";
import { byId, onClick, onSubmit, toast, typed } from "./dom.js";
import { DAY, HOUR, MINUTE, SECOND } from "./format.js";
import { bindGestures } from "./gestures.js";
import { bindPlayer, savePicture, stepSpeed, toggleFullscreen, togglePlay } from "./player-panel.js";
import { bindRangeFields } from "./range-panel.js";
import { bindShortcuts } from "./shortcuts.js";

/** @import {CameraView} from "./camera-view.js" */

const SKIP_MS = 10 * SECOND;
const jumpField = typed("jump-time", HTMLInputElement);
const showHelp = () => typed("help-dialog", HTMLDialogElement).showModal();

/** @param {CameraView} view */
async function jump(view) {
  try {
    byId("toast").hidden = true;
    if (jumpField.value.trim()) view.playFrom(await readTime(jumpField.value));
    view.timelineBar.root.focus();
  } catch (error) {
    toast(error);
  }
}

/** @param {CameraView} view */
async function copyLink(view) {
  view.writeAddress();
  try {
    await navigator.clipboard.writeText(location.href);
    toast("Link copied");
  } catch {
    // Browsers offer no clipboard over plain HTTP.
    prompt("Link to this moment", location.href);
  }
}

/**
 * @param {CameraView} view
 * @returns {import("./shortcuts.js").Shortcut[]}
 */
function shortcuts(view) {
  const { player, timelineBar } = view;
  /** @param {number} direction */
  const skip = (direction) => (/** @type {KeyboardEvent} */ event) =>
    view.seek(view.time + direction * (event.shiftKey ? MINUTE : SKIP_MS));
  return [
    ["Play or pause", { " ": () => togglePlay(player), k: () => togglePlay(player) }],
    ["Back or forward 10 seconds; with Shift, a minute", { ArrowLeft: skip(-1), ArrowRight: skip(1) }],
    ["Back or forward a second", { "[": () => view.seek(view.time - SECOND), "]": () => view.seek(view.time + SECOND) }],
    ["Back or forward a frame", { ",": () => player.step(-1), ".": () => player.step(1) }],
    ["Zoom into the picture, which the arrow keys then move", { z: () => player.chosen?.zoom.cycle() }],
    ["Save the picture", { s: () => savePicture(player) }],
    ["Slower or faster", { "<": () => stepSpeed(player, -1), ">": () => stepSpeed(player, 1) }],
    ["Go to a typed time", { g: () => (jumpField.focus(), jumpField.select()) }],
    ["Go to the oldest footage, or to live view", { Home: () => view.playOldest(), n: () => view.playNewest() }],
    ["Zoom the timeline in or out", { "+": () => timelineBar.zoom(0.5), "=": () => timelineBar.zoom(0.5), "-": () => timelineBar.zoom(2) }],
    ["Show all footage", { 0: () => view.zoomToAll() }],
    ["Pan to earlier or later", { PageUp: () => timelineBar.pan(-0.5), PageDown: () => timelineBar.pan(0.5) }],
    ["Start or end the range here", { i: () => view.moveEdge("from", view.time), o: () => view.moveEdge("to", view.time) }],
    ["Download or hold the range", { d: () => view.download(), h: () => view.hold() }],
    ["Clear the range", { Escape: () => view.select(undefined) }],
    ["Sound, full screen", { m: () => player.set({ muted: !player.muted }), f: toggleFullscreen }],
    ["This help", { "?": showHelp }],
  ];
}

/** @param {CameraView} view */
export function bindControls(view) {
  /** @type {Record<string, () => unknown>} by the button's id */
  const buttons = {
    "back": () => view.seek(view.time - SKIP_MS),
    "forward": () => view.seek(view.time + SKIP_MS),
    "now": () => view.playNewest(),
    "zoom-in": () => view.timelineBar.zoom(0.5),
    "zoom-out": () => view.timelineBar.zoom(2),
    "zoom-hour": () => view.zoomTo(HOUR),
    "zoom-day": () => view.zoomTo(DAY),
    "zoom-all": () => view.zoomToAll(),
    "select": () => view.selectHere(),
    "copy-link": () => copyLink(view),
    "help": showHelp,
    "download": () => view.download(),
    "notice-download": () => view.download(),
    "hold": () => view.hold(),
    "range-clear": () => view.select(undefined),
  };
  for (const [id, action] of Object.entries(buttons)) onClick(id, action);
  onSubmit("jump", () => jump(view));
  bindPlayer(view.player, (cameras) => view.showCameras(cameras));
  bindCameraLinks((camera) => view.switchTo(camera));
  bindRangeFields((edge, time) => view.moveEdge(edge, time));
  bindGestures(view.timelineBar, { seek: (time) => view.playFrom(time), select: (range) => view.select(range) });
  bindShortcuts(shortcuts(view), () => view.isOpen);
}
