// All cameras at once. Only tiles in view load anything: a few of them stream, and the others renew a still.
import { findEvents, now } from "./api.js";
import { byId } from "./dom.js";
import { MINUTE, SECOND } from "./format.js";
import { WallTile } from "./wall-tile.js";

/** @import {Camera} from "./api.js" */

const TICK_MS = 500;
const EVENTS_INTERVAL_MS = 5 * SECOND;
/** How long after its start an event may be reported and still reach the wall. */
const EVENT_DELAY_MS = 10 * MINUTE;
const NEIGHBOUR_MEMORY_MS = 3 * SECOND;

/**
 * Over HTTP/1.1 a browser opens six connections to a host, for all its windows together. Stills and the API need three of them.
 * @param {number} otherWindows that show this page
 */
function streamBudget(otherWindows) {
  const [load] = performance.getEntriesByType("navigation");
  const isMultiplexed = load instanceof PerformanceNavigationTiming && /^h[23]/.test(load.nextHopProtocol);
  return isMultiplexed ? 12 : ([3, 1][otherWindows] ?? 0);
}

export class Wall {
  #list = byId("camera-cards");
  /** @type {Map<string, WallTile>} */
  #tiles = new Map();
  #windows = new BroadcastChannel("recorder windows");
  #windowId = Math.random();
  /** @type {Map<number, number>} when each other window last said that it is on show */
  #neighbours = new Map();
  #isAskingForEvents = false;
  #observer = new IntersectionObserver((changes) => {
    for (const { target, isIntersecting } of changes) {
      const tile = [...this.#tiles.values()].find(({ root }) => root === target);
      if (tile) tile.isInView = isIntersecting;
    }
    this.#tick();
  });

  constructor() {
    this.#windows.addEventListener("message", ({ data }) => this.#neighbours.set(data, performance.now()));
    document.addEventListener("visibilitychange", () => this.#tick());
    setInterval(() => this.#tick(), TICK_MS);
  }

  /** @param {Camera[]} cameras */
  update(cameras) {
    for (const [name, tile] of this.#tiles) {
      if (cameras.some((camera) => camera.name === name)) continue;
      tile.isInView = false;
      tile.showPicture(false);
      this.#observer.unobserve(tile.root);
      tile.root.remove();
      this.#tiles.delete(name);
    }
    cameras.forEach((camera, index) => {
      const tile = this.#tiles.get(camera.name) ?? new WallTile(camera, () => this.#tick());
      this.#tiles.set(camera.name, tile);
      tile.camera = camera;
      tile.showText();
      if (this.#list.children[index] !== tile.root) this.#list.insertBefore(tile.root, this.#list.children[index] ?? null);
      this.#observer.observe(tile.root);
    });
    byId("no-cameras").hidden = cameras.length > 0;
  }

  #tick() {
    const tiles = [...this.#tiles.values()];
    if (document.hidden) {
      for (const tile of tiles) if (tile.isStreaming) tile.showPicture(false);
      return;
    }
    this.#windows.postMessage(this.#windowId);
    for (const [id, heardAt] of this.#neighbours) if (performance.now() - heardAt > NEIGHBOUR_MEMORY_MS) this.#neighbours.delete(id);

    // The tile that is pointed at comes first, and a stream that runs is not given up for any other.
    const rank = (/** @type {WallTile} */ tile) => 2 * Number(tile.root.matches(":hover, :focus-within")) + Number(tile.isStreaming);
    const chosen = tiles.filter((tile) => tile.canStream).sort((a, b) => rank(b) - rank(a)).slice(0, streamBudget(this.#neighbours.size));
    for (const tile of tiles) if (!chosen.includes(tile)) tile.showPicture(false);
    for (const tile of chosen) tile.showPicture(true);
    this.#refreshEvents(tiles.filter((tile) => tile.isInView));
  }

  /** @param {WallTile[]} inView */
  async #refreshEvents(inView) {
    const askedAt = now();
    // A tile's first event may lie anywhere in the past. After that, only the last minutes need to be read.
    const fresh = inView.filter((tile) => tile.eventsAskedAt === undefined);
    const due = fresh.length ? fresh : inView;
    const since = Math.min(...due.map((tile) => tile.eventsAskedAt ?? 0));
    if (this.#isAskingForEvents || askedAt - since < EVENTS_INTERVAL_MS) return;
    this.#isAskingForEvents = true;
    try {
      const { events } = await findEvents("events/latest", { camera: due.map(({ camera }) => camera.name), from: since && since - EVENT_DELAY_MS });
      for (const tile of due) {
        tile.eventsAskedAt = askedAt;
        tile.lastEvent = events.find(({ camera }) => camera === tile.camera.name) ?? tile.lastEvent;
        tile.showText();
      }
    } catch {
      // The banner or the list of events names the cause.
      await new Promise((resolve) => setTimeout(resolve, EVENTS_INTERVAL_MS));
    }
    this.#isAskingForEvents = false;
  }
}
