// Starts the page, keeps its data fresh, and shows the view that the address names.
import * as api from "./api.js";
import { CameraView } from "./camera-view.js";
import { byId, onClick, sentence, toast } from "./dom.js";
import { showOverview } from "./overview.js";
import { currentPlace } from "./route.js";

const REFRESH_MS = 2000;

const cameraView = new CameraView();
/** @type {api.Camera[] | undefined} */
let cameras;

function navigate() {
  if (!cameras) return;
  const place = currentPlace();
  const camera = cameras.find(({ name }) => name === place?.camera);
  byId("overview").hidden = Boolean(place);
  byId("unknown-camera").hidden = !place || Boolean(camera);
  byId("camera").hidden = !camera;
  document.title = camera ? `${camera.name} · recorder` : "recorder";
  if (place && camera) cameraView.open(camera, place);
  else cameraView.close();
  cameraView.update(cameras);
}

/** @param {api.Camera[]} all */
function showSummary(all) {
  const configured = all.filter(({ state }) => state !== "archived").length;
  const recording = all.filter(({ state }) => state === "recording").length;
  byId("summary").textContent = `${recording} of ${configured} recording`;
  byId("summary").dataset.state = all.some(({ state }) => state === "not_recording") ? "not_recording" : "recording";
}

async function refresh() {
  const [latest, disk] = await Promise.all([api.cameras(), api.storage()]);
  const isFirst = !cameras;
  cameras = latest;
  showSummary(cameras);
  showOverview(cameras, disk);
  if (isFirst || !byId("unknown-camera").hidden) navigate();
  else cameraView.update(cameras);
}

async function keepFresh() {
  try {
    if (!document.hidden || !cameras) await refresh();
    byId("banner").hidden = true;
  } catch (error) {
    byId("banner").textContent = `${sentence(error)} What you see may be out of date.`;
    byId("banner").hidden = false;
  }
  setTimeout(keepFresh, REFRESH_MS);
}

byId("zone").textContent = `Times in ${Intl.DateTimeFormat().resolvedOptions().timeZone}`;
onClick("logout", () => api.logOut().then(() => location.reload(), toast));
api.session().then(({ name }) => (byId("logout").hidden = !name), toast);
addEventListener("hashchange", navigate);
keepFresh();
