// The open camera's name and state, and the links to the others.
import { mainCameras } from "./cameras.js";
import { byId, element, patch, sentence } from "./dom.js";
import * as format from "./format.js";
import { link } from "./route.js";

/** @import {Camera} from "./api.js" */

/**
 * @param {Camera} camera
 * @param {Camera[]} all
 */
export function showCamera(camera, all) {
  byId("camera-name").textContent = format.title(camera);
  byId("camera-state").textContent = format.state(camera);
  byId("camera-state").dataset.state = camera.state;
  byId("camera-problem").className = camera.state === "not_recording" ? "error" : "muted";
  byId("camera-problem").textContent = sentence(format.problem(camera));
  byId("camera-sound").textContent = sentence(camera.sound_left_out ?? "");
  const rate = camera.state === "recording" && format.bitRate(camera.bits_per_second);
  byId("camera-format").textContent = [format.tracks(camera), rate].filter(Boolean).join(" · ");

  const listed = new Set(mainCameras().map(({ name }) => name));
  patch(byId("camera-links"), all.filter((other) => listed.has(other.name) || other === camera).map((other) => element("li", {},
    element("a", { href: link({ camera: other.name }), "data-camera": other.name, ...(other === camera && { "aria-current": "page" }) },
      element("span", { class: "state", "data-state": other.state, role: "img", "aria-label": format.state(other) }),
      format.title(other)))));
}

/** @param {(camera: string) => void} switchTo */
export function bindCameraLinks(switchTo) {
  byId("camera-links").addEventListener("click", (event) => {
    const camera = event.target instanceof Element ? event.target.closest("a")?.dataset.camera : undefined;
    if (!camera || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    switchTo(camera);
  });
}
