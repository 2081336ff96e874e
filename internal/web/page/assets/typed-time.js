// Times as people type them.
import { DAY, HOUR, MINUTE, SECOND, dateTime } from "./format.js";

/** @type {Record<string, number>} */
const UNITS = { s: SECOND, m: MINUTE, h: HOUR, d: DAY };
const AGO = /^-\s*(?:\d+(?:\.\d+)?\s*[smhd]\s*)+$/;
const WITH_OFFSET = /^\d{4}-\d\d-\d\d[t ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?\s*(?:z|[+-]\d\d:\d\d)$/;
const LOCAL = /^(?:(today|yesterday)|(\d{4})-(\d\d?)-(\d\d?))?(?:(?:^|t| +)(\d\d?):(\d\d)(?::(\d\d))?\s*(am|pm)?)?$/;

/**
 * Returns the time that the text names, or throws an error that says what to type.
 * @param {string} input
 * @param {number} now
 * @param {number} shown a time on the day that is meant when the text names none
 */
export function parseTime(input, now, shown) {
  const text = input.trim().toLowerCase();
  if (text === "now") return now;
  if (AGO.test(text)) {
    const parts = [...text.matchAll(/([\d.]+)\s*([smhd])/g)];
    return Math.max(0, parts.reduce((time, [, amount, unit = ""]) => time - Number(amount) * (UNITS[unit] ?? 0), now));
  }
  const exact = WITH_OFFSET.test(text) ? Date.parse(text.toUpperCase().replace(/^(.{10}) /, "$1T").replaceAll(" ", "")) : NaN;
  if (!Number.isNaN(exact)) return exact;

  const match = text ? LOCAL.exec(text) : null;
  if (!match) throw new Error("type a time such as 14:30, yesterday 9:00, 2026-12-20 14:30:15 or -10m");
  const [, word, year, month, day, hour = "0", minute = "0", second = "0", half] = match;
  const base = new Date(word ? now : shown);
  if (word === "yesterday") base.setDate(base.getDate() - 1);
  const hours = half && Number(hour) <= 12 ? (Number(hour) % 12) + (half === "pm" ? 12 : 0) : Number(hour);
  const clock = [hours, Number(minute), Number(second)];
  if (year) return localTime([Number(year), Number(month), Number(day), ...clock]);

  const onBaseDay = () => localTime([base.getFullYear(), base.getMonth() + 1, base.getDate(), ...clock]);
  // Just after midnight, "23:50" means last night.
  if (!word && onBaseDay() > now + MINUTE) base.setDate(base.getDate() - 1);
  return onBaseDay();
}

/** @param {number[]} fields year, month, day, hour, minute and second */
function localTime(fields) {
  const [year = 0, month = 0, ...rest] = fields;
  const time = new Date(year, month - 1, ...rest).getTime();
  const written = dateTime(time);
  if (written.split(/\D/).map(Number).join() !== fields.join()) throw new Error("there is no such date or time");
  if ([HOUR, HOUR / 2].some((shift) => dateTime(time + shift) === written)) {
    throw new Error("the clocks went back, so that time came twice: add the date and an offset, as in 2026-10-25 02:30+02:00");
  }
  return time;
}
