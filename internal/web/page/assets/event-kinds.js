// The kinds of event, in the order of their lanes on the timeline. Their colours are in events.css.
import { element } from "./dom.js";

/** @type {Record<string, string>} */
export const KIND_NAMES = {
  person: "Person", vehicle: "Vehicle", animal: "Animal", doorbell: "Doorbell", tamper: "Tampering",
  line_crossing: "Line crossing", intrusion: "Intrusion", motion: "Motion", other: "Other",
};

/** @param {string} kind */
export const kindLabel = (kind) => element("span", { "class": "kind", "data-kind": kind }, KIND_NAMES[kind] ?? kind);
