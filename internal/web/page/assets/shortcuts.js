// The keyboard, and the help that lists its keys.
import { byId, element } from "./dom.js";

/** @typedef {[help: string, actions: Record<string, (event: KeyboardEvent) => unknown>]} Shortcut by KeyboardEvent.key */

/** @type {Record<string, string>} */
const KEY_NAMES = { " ": "Space", ArrowLeft: "←", ArrowRight: "→", PageUp: "PgUp", PageDown: "PgDn", Escape: "Esc", "=": "" };

/**
 * Says whether the focused element or the browser has its own use for a key.
 * @param {KeyboardEvent} event
 */
function isTaken({ target, key, ctrlKey, metaKey, altKey }) {
  if (ctrlKey || metaKey || altKey || document.querySelector("dialog[open]")) return true;
  // A menu keeps the focus after a choice. It needs only Enter and the up and down arrows, which are no shortcuts.
  if (target instanceof HTMLInputElement) return true;
  return key === " " && target instanceof HTMLButtonElement;
}

/**
 * @param {Shortcut[]} shortcuts
 * @param {() => boolean} isActive
 */
export function bindShortcuts(shortcuts, isActive) {
  const actions = new Map(shortcuts.flatMap(([, byKey]) => Object.entries(byKey)));
  addEventListener("keydown", (event) => {
    const action = actions.get(event.key) ?? actions.get(event.key.toLowerCase());
    if (!action || !isActive() || isTaken(event)) return;
    event.preventDefault();
    action(event);
  });

  byId("shortcuts").append(...shortcuts.flatMap(([help, byKey]) => {
    const names = Object.keys(byKey).map((key) => KEY_NAMES[key] ?? (key.length === 1 ? key.toUpperCase() : key));
    return [element("dt", {}, ...names.filter(Boolean).map((name) => element("kbd", {}, name))), element("dd", {}, help)];
  }));
}
