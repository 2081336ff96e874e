// Starts the page, keeps its data fresh, and shows the view that the address names.
import * as api from "./api.js";
import { CameraTools } from "./camera-tools.js";
import { CameraView } from "./camera-view.js";
import { mainCameras, rememberCameras } from "./cameras.js";
import { byId, onClick, sentence, toast } from "./dom.js";
import { EventsView, isEventsAddress } from "./events-view.js";
import * as format from "./format.js";
import { showStorage } from "./overview.js";
import { PausePanel } from "./pause-panel.js";
import { currentPlace } from "./route.js";
import { Wall } from "./wall.js";

const REFRESH_MS = 2000;

const cameraView = new CameraView();
const cameraTools = new CameraTools(cameraView);
const pausePanel = new PausePanel(refresh);
const eventsView = new EventsView();
const wall = new Wall();
/** @type {api.Camera[] | undefined} */
let cameras;

function navigate() {
  if (!cameras) return;
  const place = currentPlace();
  const camera = cameras.find(({ name }) => name === place?.camera);
  const showsEvents = !place && isEventsAddress();
  if (!place) cameraTools.stepper.follow();
  else if (!byId("events").hidden) cameraTools.stepper.follow(eventsView.search, eventsView.opened);
  byId("overview").hidden = Boolean(place) || showsEvents;
  byId("events").hidden = !showsEvents;
  byId("to-cameras").ariaCurrent = byId("overview").hidden ? null : "page";
  byId("to-events").ariaCurrent = showsEvents ? "page" : null;
  byId("unknown-camera").hidden = !place || Boolean(camera);
  byId("camera").hidden = !camera;
  document.title = camera ? `${format.title(camera)} · recorder` : showsEvents ? "Events · recorder" : "recorder";
  if (place && camera) cameraView.open(camera, place, cameras);
  else cameraView.close();
  if (showsEvents) eventsView.open();
  updateOpenCamera(cameras);
}

/** @param {api.Camera[]} all */
function updateOpenCamera(all) {
  const camera = all.find(({ name }) => name === currentPlace()?.camera);
  cameraView.update(all);
  cameraTools.show(camera);
  pausePanel.show(camera);
}

/** @param {api.Camera[]} all */
function showSummary(all) {
  const configured = all.filter(({ state }) => state !== "archived").length;
  const recording = all.filter(({ state }) => state === "recording").length;
  byId("summary").textContent = `${recording} of ${configured} recording`;
  byId("summary").dataset.state = all.some(({ state }) => state === "not_recording") ? "not_recording" : "recording";
}

/** @param {api.Session} session which a reload of the recorder can change at any time */
function showSession({ name }) {
  byId("logout").hidden = !name;
  byId("download").hidden = byId("download-options").hidden = !api.may("download");
  byId("hold").hidden = !api.may("hold");
}

async function refresh() {
  const [latest, disk, session] = await Promise.all([api.cameras(), api.storage(), api.session()]);
  showSession(session);
  const isFirst = !cameras;
  cameras = latest;
  rememberCameras(cameras);
  showSummary(mainCameras());
  wall.update(mainCameras());
  showStorage(disk);
  const isOpenCameraGone = cameraView.isOpen && !cameras.some(({ name }) => name === currentPlace()?.camera);
  if (isFirst || isOpenCameraGone || !byId("unknown-camera").hidden) navigate();
  else updateOpenCamera(cameras);
}

async function keepFresh() {
  try {
    if (!document.hidden || !cameras) await refresh();
    byId("banner").hidden = true;
  } catch (error) {
    // A login that may no longer watch gets the login form. If the page never had an answer, reloading could loop.
    if (cameras && api.hasStatus(error, 403)) location.reload();
    byId("banner").textContent = `${sentence(error)} What you see may be out of date.`;
    byId("banner").hidden = false;
  }
  setTimeout(keepFresh, REFRESH_MS);
}

byId("zone").textContent = `Times in ${Intl.DateTimeFormat().resolvedOptions().timeZone}`;
onClick("logout", () => api.logOut().then(() => location.reload(), toast));
addEventListener("hashchange", navigate);
keepFresh();
