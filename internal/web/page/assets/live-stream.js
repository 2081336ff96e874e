// A camera's live picture, without sound or controls.
import { Screen, TICK_MS } from "./screen.js";

/**
 * Puts a video element, or a canvas for Motion JPEG, first into the container, and gives it the class "shown" once it has a picture.
 * The container's data-time is that picture's time. It reconnects by itself, and takes one HTTP connection until it is stopped.
 * @param {HTMLElement} container
 * @param {string} camera
 * @returns {{stop(): void}}
 */
export function playLive(container, camera) {
  const tick = () => {
    screen.update();
    screen.runLive(true);
  };
  const screen = new Screen(container, tick);
  screen.load({ camera, isRecording: () => true }, undefined);
  const timer = setInterval(tick, TICK_MS);
  return {
    stop() {
      clearInterval(timer);
      screen.close();
    },
  };
}
