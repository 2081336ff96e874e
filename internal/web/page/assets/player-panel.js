// The buttons and messages around the video.
import { may, now } from "./api.js";
import { byId, onClick, sentence, toast, typed } from "./dom.js";
import { LIVE_DELAY_MS } from "./player.js";
import { Undecodable } from "./playback-window.js";

/** @import {Player} from "./player.js" */

const speed = typed("speed", HTMLSelectElement);

/** @param {Player} player */
function noticeText(player) {
  switch (player.state) {
    case "idle":
      return "No footage yet.";
    case "loading":
      return (player.time ?? 0) > now() - LIVE_DELAY_MS / 2 ? "Waiting for new footage…" : "Loading…";
    case "ended":
      return "End of the footage.";
    case "failed":
      return sentence(player.error);
    default:
      return player.hasPicture ? "" : "This footage has sound only.";
  }
}

/** @param {Player} player */
export function showPlayer(player) {
  const text = noticeText(player);
  const notice = byId("notice");
  byId("notice-text").textContent = text;
  notice.hidden = !text;
  notice.classList.toggle("delayed", player.state === "loading");
  byId("notice-download").hidden = !(player.state === "failed" && player.error instanceof Undecodable && may("download"));

  const isPlaying = !player.paused && (player.state === "ready" || player.state === "loading");
  byId("play").classList.toggle("playing", isPlaying);
  byId("play").setAttribute("aria-label", isPlaying ? "Pause" : "Play");
  byId("sound").setAttribute("aria-pressed", String(!player.muted));
  speed.value = String(player.speed);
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
  const isStopped = player.state === "failed" || player.state === "ended";
  player.set({ paused: !isStopped && !player.paused });
  if (isStopped && player.time !== undefined) player.seek(player.time);
}

export function toggleFullscreen() {
  if (!document.fullscreenEnabled) return;
  (document.fullscreenElement ? document.exitFullscreen() : byId("stage").requestFullscreen()).catch(toast);
}

/** @param {Player} player */
export function bindPlayer(player) {
  onClick("play", () => togglePlay(player));
  onClick("sound", () => player.set({ muted: !player.muted }));
  onClick("fullscreen", toggleFullscreen);
  byId("fullscreen").hidden = !document.fullscreenEnabled;
  speed.addEventListener("change", () => player.set({ speed: Number(speed.value) }));
  byId("stage").addEventListener("click", ({ target }) => target instanceof HTMLVideoElement && togglePlay(player));
}
