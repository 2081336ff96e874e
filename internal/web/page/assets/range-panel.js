// The selected range: its ends, what a download of it would hold, and the download.
import * as api from "./api.js";
import { byId, element, sentence, toast, typed } from "./dom.js";
import * as format from "./format.js";

/** Waits for a drag to come to rest before asking about its range. */
const SETTLE_MS = 250;

const fields = { from: typed("range-from", HTMLInputElement), to: typed("range-to", HTMLInputElement) };
let asking = new AbortController();

/** @param {api.Clip} clip */
function facts({ from, to, bytes, gaps, changes }) {
  const missingMs = gaps.reduce((sum, gap) => sum + gap.to - gap.from, 0);
  return [
    format.duration(to - from),
    format.bytes(bytes),
    ...(gaps.length ? [`${format.count(gaps.length, "gap")}, ${format.duration(missingMs)} missing`] : []),
    ...changes.slice(0, 2).map(({ at, text }) => `${format.timeOfDay(at)}: ${text}`),
    ...(changes.length > 2 ? [format.count(changes.length - 2, "more change")] : []),
  ].join(" · ");
}

/**
 * @param {string} camera
 * @param {api.TimeRange | undefined} range
 */
export function showRange(camera, range) {
  asking.abort();
  byId("range").hidden = !range;
  if (!range) return;
  fields.from.value = format.dateTime(range.from);
  fields.to.value = format.dateTime(range.to);
  const line = byId("range-facts");
  line.textContent = format.duration(range.to - range.from);
  line.className = "";

  asking = new AbortController();
  const { signal } = asking;
  setTimeout(async () => {
    try {
      line.textContent = facts(await api.describeClip(camera, range, signal));
    } catch (error) {
      if (signal.aborted) return;
      line.textContent = sentence(error);
      line.className = "error";
    }
  }, SETTLE_MS);
}

/** @param {(edge: "from" | "to", time: number) => void} moveEdge */
export function bindRangeFields(moveEdge) {
  for (const edge of /** @type {const} */ (["from", "to"])) {
    fields[edge].addEventListener("change", async () => {
      try {
        moveEdge(edge, await api.readTime(fields[edge].value));
      } catch (error) {
        toast(error);
      }
    });
  }
}

/**
 * @param {string} camera
 * @param {api.TimeRange} range
 */
export async function download(camera, range) {
  const extras = { manifest: typed("with-manifest", HTMLInputElement).checked, subtitles: typed("with-subtitles", HTMLInputElement).checked };
  try {
    element("a", { href: await api.downloadAddress(camera, range, extras), download: "" }).click();
  } catch (error) {
    toast(error);
  }
}
