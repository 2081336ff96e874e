// Turns the mouse, the wheel and fingers on the timeline bar into seeking, selecting, panning and zooming.

/** A press that moves less than this is a click. */
const SLOP_PX = 5;
const WHEEL_LINE_PX = 30;
const WHEEL_PX_PER_DOUBLING = 250;

/**
 * @import {TimeRange} from "./api.js"
 * @import {TimelineBar} from "./timeline-bar.js"
 */

/**
 * Returns the time that stays fixed while a press selects, or undefined if the press pans.
 * @param {TimelineBar} timelineBar
 * @param {PointerEvent} event
 */
function selectionAnchor(timelineBar, event) {
  const target = event.target instanceof HTMLElement ? event.target : undefined;
  if (target?.dataset.edge) return timelineBar.selection?.[target.dataset.edge === "from" ? "to" : "from"];
  const pans = event.pointerType === "touch" || event.shiftKey || target?.closest("#timeline-axis");
  return pans ? undefined : timelineBar.timeAt(event.clientX);
}

/**
 * @param {TimelineBar} timelineBar
 * @param {{seek: (time: number) => void, select: (range: TimeRange) => void}} actions
 */
export function bindGestures(timelineBar, { seek, select }) {
  const { root } = timelineBar;
  /** @type {Map<number, number>} where each pressed pointer was last */
  const pressed = new Map();
  /** @type {number | undefined} */
  let anchor;
  let isDrag = false;
  /** Whether the press took hold of the playhead, which goes to where it is let go. */
  let isScrub = false;

  root.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    root.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, event.clientX);
    isDrag = pressed.size > 1;
    isScrub = !isDrag && event.target instanceof Element && Boolean(event.target.closest("#timeline-playhead"));
    anchor = isDrag ? undefined : selectionAnchor(timelineBar, event);
  });

  root.addEventListener("pointermove", ({ pointerId, pointerType, clientX }) => {
    if (pointerType === "mouse" || isScrub || anchor !== undefined) timelineBar.showHover(clientX);
    const lastX = pressed.get(pointerId);
    if (lastX === undefined || isScrub || (!isDrag && Math.abs(clientX - lastX) < SLOP_PX)) return;
    isDrag = true;
    pressed.set(pointerId, clientX);
    const otherX = [...pressed].find(([id]) => id !== pointerId)?.[1];
    const time = timelineBar.timeAt(clientX);
    if (otherX !== undefined) {
      const spread = (/** @type {number} */ x) => Math.max(SLOP_PX, Math.abs(x - otherX));
      timelineBar.zoom(spread(lastX) / spread(clientX), timelineBar.timeAt(otherX));
    } else if (anchor === undefined) {
      timelineBar.pan((lastX - clientX) / root.clientWidth);
    } else if (time !== anchor) {
      select({ from: Math.min(anchor, time), to: Math.max(anchor, time) });
    }
  });

  root.addEventListener("pointerup", ({ pointerId, pointerType, clientX }) => {
    if (pointerType !== "mouse") timelineBar.showHover(undefined);
    if (pressed.delete(pointerId) && !isDrag) seek(timelineBar.timeAt(clientX));
  });
  root.addEventListener("pointercancel", ({ pointerId }) => pressed.delete(pointerId));
  root.addEventListener("pointerleave", () => timelineBar.showHover(undefined));

  root.addEventListener("wheel", (event) => {
    event.preventDefault();
    const scale = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : WHEEL_LINE_PX;
    const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    const movedPx = scale * (sideways ? event.deltaX : event.deltaY);
    if (sideways || event.shiftKey) timelineBar.pan(movedPx / root.clientWidth);
    else timelineBar.zoom(2 ** (movedPx / WHEEL_PX_PER_DOUBLING), timelineBar.timeAt(event.clientX));
  }, { passive: false });
}
