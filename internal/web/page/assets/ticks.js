// The marks on the timeline bar's scale, at round local times.
import { DAY, HOUR, MINUTE, SECOND, timeOfDay } from "./format.js";

const STEPS = [
  ...[1, 2, 5, 10, 15, 30].map((count) => count * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14, 28, 91, 182].map((count) => count * DAY),
];

const dayName = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric" });

/** @param {number} time */
const zoneOffset = (time) => -new Date(time).getTimezoneOffset() * MINUTE;

/**
 * @param {import("./api.js").TimeRange} view
 * @param {number} most the number of labels that fit
 */
export function ticks({ from, to }, most) {
  const step = STEPS.find((candidate) => (to - from) / candidate <= most) ?? 364 * DAY;
  const offset = zoneOffset(from);
  const marks = [];
  for (let even = Math.floor((from + offset) / step) * step - offset; even < to + HOUR && even < to + step; even += step) {
    // Long steps keep to the local clock when summer time begins or ends in view.
    const time = step > HOUR ? even + offset - zoneOffset(even) : even;
    const clock = timeOfDay(time);
    const isDay = step >= DAY || clock === "00:00:00";
    if (time >= from) marks.push({ time, isDay, label: isDay ? dayName.format(time) : clock.slice(0, step < MINUTE ? 8 : 5) });
  }
  return marks;
}
