// The disks at a glance.
import { byId, element, patch, sentence } from "./dom.js";
import * as format from "./format.js";

/** @import {Disk, Storage} from "./api.js" */

/** @param {Record<string, string>} values by label */
const facts = (values) =>
  element("dl", {}, ...Object.entries(values).map(([label, value]) => element("div", {}, element("dt", {}, label), element("dd", {}, value))));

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
  const which = disks.length > 1 ? `${disk.path}, with ${disk.cameras.join(", ") || "no camera"}: ` : "";
  const otherBytes = Math.max(0, disk.total_bytes - disk.free_bytes - disk.footage_bytes);
  const parts = Object.entries({ footage: disk.footage_bytes, other: otherBytes }).map(([name, size]) => {
    const part = element("div", { class: name });
    part.style.width = `${((100 * size) / (disk.total_bytes || 1)).toFixed(1)}%`;
    return part;
  });
  return element("figure", {},
    element("figcaption", { class: "muted" }, `${which}${format.bytes(disk.free_bytes)} free of ${format.bytes(disk.total_bytes)}. ` +
      `Other files take ${format.bytes(otherBytes)}, and footage may grow to ${format.bytes(Math.min(disk.capacity_bytes, capacity_bytes))}.`),
    element("div", { class: "disk" }, ...parts));
}

/** @param {Storage} storage */
export function showStorage(storage) {
  // A camera cannot use another disk's room, so a sum would hide the disk that is about to fill.
  /** @type {Record<string, string>} */
  const free = storage.disks.length > 1
    ? { "Least free on a disk": format.bytes(Math.min(...storage.disks.map((disk) => disk.free_bytes))) }
    : { Free: format.bytes(storage.free_bytes) };
  patch(byId("storage"), [
    facts({
      "Footage": format.bytes(storage.footage_bytes),
      ...free,
      "Writing": format.bitRate(storage.bits_per_second),
      [storage.disks.length > 1 ? "Disks hold, at this rate" : "Disk holds, at this rate"]: capacity(storage.capacity_days),
      ...(storage.backup && { "Yet to back up": format.bytes(storage.backup.backlog_bytes) }),
    }),
    ...storage.disks.map((disk) => usageBar(disk, storage)),
  ]);
  // These go above the wall, which can be many screens long.
  patch(byId("storage-problems"), storage.problems.map((text) => element("p", { class: "error" }, sentence(text))));
  byId("storage-problems").hidden = !storage.problems.length;
}
