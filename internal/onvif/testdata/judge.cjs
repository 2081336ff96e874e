// Finds the simulator with npm's onvif package, reads its streams and one event, and prints what it got.
// Arguments: the package's folder, a username, a password, and "token" or "digest".
const [folder, username, password, login] = process.argv.slice(2);
const { Cam, Discovery } = require(folder);
const { promisify } = require("node:util");

const call = (camera, method, ...values) => promisify(camera[method]).call(camera, ...values);

async function main() {
  const [found] = await new Promise((resolve, reject) =>
    Discovery.probe({ timeout: 1500, resolve: false }, (error, matches) => (error ? reject(error) : resolve(matches))));
  const { hostname, port } = new URL(found.probeMatches.probeMatch.XAddrs);
  const camera = new Cam({ hostname, port, username, password, useWSSecurity: login === "token", autoconnect: false });
  await call(camera, "connect");

  const lines = [(await call(camera, "getDeviceInformation")).model];
  for (const profile of await call(camera, "getProfiles")) {
    const { width, height } = profile.videoEncoderConfiguration.resolution;
    const { uri } = await call(camera, "getStreamUri", { protocol: "RTSP", profileToken: profile.$.token });
    lines.push(`${width}x${height} ${uri}`);
  }
  await call(camera, "createPullPointSubscription");
  const { topic, message } = (await call(camera, "pullMessages", {})).notificationMessage;
  const { Name, Value } = message.message.data.simpleItem.$;
  lines.push(`${topic._} ${Name} ${Value}`);
  await call(camera, "renew", {});
  await call(camera, "unsubscribe");
  console.log(lines.join("\n"));
}

main().then(() => process.exit(0), (error) => {
  console.error(error);
  process.exit(1);
});
