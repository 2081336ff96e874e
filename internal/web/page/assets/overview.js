// All cameras and the disk at a glance.
import { byId, element, patch, sentence } from "./dom.js";
import * as format from "./format.js";
import { link } from "./route.js";

/** @import {Camera, Disk, Storage} from "./api.js" */

/** @param {Record<string, string>} values by label */
const facts = (values) =>
  element("dl", {}, ...Object.entries(values).map(([label, value]) => element("div", {}, element("dt", {}, label), element("dd", {}, value))));

/** @param {string} text */
const problem = (text) => element("p", { class: "error" }, sentence(text));

/** @param {Camera} camera */
const card = (camera) =>
  element("li", {}, element("a", { class: "card", href: link({ camera: camera.name }) },
    element("div", { class: "group" },
      element("h2", {}, format.title(camera)),
      element("span", { class: "state", "data-state": camera.state }, format.state(camera))),
    element("p", { class: "muted" }, format.tracks(camera)),
    element("p", { class: camera.state === "not_recording" ? "error" : "muted" }, sentence(camera.problem ?? "")),
    problem(camera.sound_left_out ?? ""),
    problem(camera.event_source?.problem ? `No events are being received: ${camera.event_source.problem}` : ""),
    facts({
      "Bit rate": camera.state === "recording" ? format.bitRate(camera.bits_per_second) : "–",
      "Oldest footage": camera.oldest ? format.dateTime(camera.oldest).slice(0, -3) : "–",
      "On disk": format.bytes(camera.bytes),
    })));

/** @param {number | undefined} days */
function capacity(days) {
  if (days === undefined) return "–";
  return days < 3 ? format.duration(Math.round((days * format.DAY) / format.MINUTE) * format.MINUTE) : format.count(Math.floor(days), "day");
}

/**
 * @param {Disk} disk
 * @param {Storage} storage
 */
function usageBar(disk, { disks, capacity_bytes }) {
  const which = disks.length > 1 ? `${disk.path}, with ${disk.cameras.join(", ") || "no camera"}: a` : "A";
  const otherBytes = Math.max(0, disk.total_bytes - disk.free_bytes - disk.footage_bytes);
  const parts = Object.entries({ footage: disk.footage_bytes, other: otherBytes }).map(([name, size]) => {
    const part = element("div", { class: name });
    part.style.width = `${((100 * size) / (disk.total_bytes || 1)).toFixed(1)}%`;
    return part;
  });
  return [
    element("div", { class: "disk" }, ...parts),
    element("p", { class: "muted" }, `${which} disk of ${format.bytes(disk.total_bytes)}. Other files take ${format.bytes(otherBytes)}, ` +
      `and footage may grow to ${format.bytes(Math.min(disk.capacity_bytes, capacity_bytes))}.`),
  ];
}

/**
 * @param {Camera[]} cameras
 * @param {Storage} storage
 */
export function showOverview(cameras, storage) {
  patch(byId("storage"), [
    facts({
      "Footage": format.bytes(storage.footage_bytes),
      "Free": format.bytes(storage.free_bytes),
      "Writing": format.bitRate(storage.bits_per_second),
      "Disk holds, at this rate": capacity(storage.capacity_days),
      ...(storage.backup && { "Yet to back up": format.bytes(storage.backup.backlog_bytes) }),
    }),
    ...storage.disks.flatMap((disk) => usageBar(disk, storage)),
    ...storage.problems.map(problem),
  ]);
  patch(byId("camera-cards"), cameras.map(card));
  byId("no-cameras").hidden = cameras.length > 0;
}
