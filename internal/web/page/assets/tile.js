// One camera among those that play: its picture, the choice between its stream and its sub-stream, and what it has to say.
import { now } from "./api.js";
import { element, sentence, setText } from "./dom.js";
import * as format from "./format.js";
import { PictureZoom } from "./picture-zoom.js";
import { Screen } from "./screen.js";

const { SECOND } = format;
/** After waiting this long for data, the link counts as too slow for the main stream. */
const SLOW_LINK_MS = 2.5 * SECOND;
/** Footage that begins within this playing time counts as being there. */
const NEAR_MS = SECOND / 2;
const SILENCE_MS = 5 * SECOND;

/**
 * @import {Camera} from "./api.js"
 * @typedef {"auto" | "main" | "sub"} Quality
 * @typedef {{time: number, isLive: boolean, hasMoved?: boolean, lapse: number, quality: Quality, isHeard: boolean, isAlone: boolean}} Wish
 */

export class Tile {
  name;
  root;
  screen;
  zoom;
  /** @type {Camera | undefined} */
  substream;
  /** Its next footage comes later than the moment. */
  isWaiting = false;
  /** @type {number | undefined} the time of the picture, unless there is none or it is covered */
  pictureTime;

  /** @type {Camera | undefined} */
  #camera;
  #title = element("span", {});
  #remove;
  #note = element("p", { class: "note", hidden: "" });
  /** The stream that the screen was last given. */
  #playing = "";
  #isLinkSlow = false;
  /** The sub-stream has no footage until this time. */
  #substreamResumes = 0;

  /**
   * @param {string} name
   * @param {() => void} onChange
   */
  constructor(name, onChange) {
    this.name = name;
    this.#remove = element("button", { "data-close": name }, "×");
    this.root = element("div", { class: "screen", "data-camera": name, role: "group", tabindex: "0" },
      this.#note, element("div", { class: "caption" }, this.#title, this.#remove));
    this.screen = new Screen(this.root, onChange);
    this.zoom = new PictureZoom(this.root);
  }

  get isRecording() {
    return this.#camera?.state === "recording";
  }

  get playsSubstream() {
    return this.#playing === this.substream?.name;
  }

  /** Its picture is of the present. */
  get isCurrent() {
    return !this.#isIdle && this.screen.state === "ready" && this.screen.position > now() - SILENCE_MS;
  }

  get #isIdle() {
    return this.#camera?.state === "paused" || this.#camera?.state === "off_schedule";
  }

  /** What there is to say in place of a picture. */
  get notice() {
    const { state, error, reel } = this.screen;
    const isLive = reel && reel.order.from === undefined;
    if (isLive && this.#camera && this.#isIdle) return sentence(format.problem(this.#camera));
    if (state === "failed") return sentence(error);
    if (this.isWaiting || state === "ended") return "No footage at this time.";
    if (state === "loading") return "Loading…";
    if (isLive && reel.isReceiving && !this.isCurrent) return "Waiting for the camera…";
    return reel && !reel.codecs.video ? "This footage has sound only." : "";
  }

  /** @param {Camera[]} all */
  describe(all) {
    this.#camera = all.find(({ name }) => name === this.name);
    this.substream = all.find((other) => other.substream_of === this.name);
    const title = this.#camera ? format.title(this.#camera) : this.name;
    setText(this.#title, title);
    this.root.setAttribute("aria-label", `Picture of ${title}`);
    this.#remove.setAttribute("aria-label", `Close ${title}`);
  }

  /**
   * A click that chooses the tile does nothing else.
   * @param {() => void} choose
   * @param {() => boolean} isChosen
   */
  onChoose(choose, isChosen) {
    let wasChosen = true;
    this.root.addEventListener("pointerdown", () => {
      wasChosen = isChosen();
      choose();
    });
    this.root.addEventListener("focus", choose);
    this.root.addEventListener("click", (event) => !wasChosen && event.target !== this.#remove && event.stopPropagation());
  }

  forgetSubstreamGap() {
    this.#substreamResumes = 0;
  }

  /** @param {Wish} wish */
  update(wish) {
    const { screen } = this;
    screen.update();
    if (this.playsSubstream && !wish.hasMoved) {
      if (screen.state === "failed" || screen.state === "ended") this.#substreamResumes = Infinity;
      else if (!wish.isLive && screen.position > wish.time + 4 * NEAR_MS * wish.lapse) this.#substreamResumes = screen.position;
    }
    this.#isLinkSlow ||= screen.starvedMs > SLOW_LINK_MS;
    const wanted = this.#prefersSubstream(wish) ? this.substream : this.#camera;
    if (!wanted || (wanted.name === this.#playing && !wish.hasMoved)) return;
    this.#playing = wanted.name;
    const isRecording = () => (wanted.substream_of === this.name ? this.substream : this.#camera)?.state === "recording";
    screen.load({ camera: wanted.name, isRecording }, wish.isLive ? undefined : wish.time, wish.lapse);
  }

  /**
   * @param {number | undefined} time
   * @param {boolean} isLive
   * @param {boolean} isChosen
   */
  draw(time, isLive, isChosen) {
    const { state, position, reel, pictureTime } = this.screen;
    const hasPosition = state === "ready" || state === "loading";
    this.isWaiting = !isLive && hasPosition && position > (time ?? Infinity) + NEAR_MS * (reel?.order.lapse ?? 1);
    const isCovered = this.isWaiting || (!hasPosition && Math.abs((pictureTime ?? 0) - (time ?? 0)) > 2 * SECOND);
    this.pictureTime = isCovered ? undefined : pictureTime;
    if (isCovered) delete this.root.dataset.time;
    this.root.classList.toggle("covered", isCovered);
    this.root.classList.toggle("chosen", isChosen);
    const notice = time === undefined ? "" : this.notice;
    setText(this.#note, notice);
    this.#note.hidden = !notice;
    this.#note.classList.toggle("delayed", state === "loading" && !this.isWaiting);
  }

  close() {
    this.screen.close();
    this.root.remove();
  }

  /** @param {Wish} wish */
  #prefersSubstream({ time, quality, isHeard, isAlone }) {
    if (!this.substream || quality === "main" || time < this.#substreamResumes) return false;
    if (quality === "sub" || this.#isLinkSlow) return true;
    const isSmall = !isAlone && this.zoom.factor === 1 && this.root.clientWidth <= 2 * (this.substream.video?.width ?? 640);
    return isSmall && !(isHeard && !this.substream.audio);
  }
}
