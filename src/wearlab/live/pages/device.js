// The phone's sensors, speaker and screen.

const SENSOR_WAIT_MS = 3000;

let angles = null;
let audio = null;
let wakeLock = null;
let wantAwake = false;

// Must be called straight from a tap: browsers grant sensors and sound to nothing else.
export async function prepare() {
  if (!isSecureContext) {
    throw new Error("Browsers give sensors only to secure pages. Use wearlab live --network.");
  }
  if (!window.DeviceMotionEvent || !window.DeviceOrientationEvent) {
    throw new Error("This browser has no motion sensors.");
  }
  audio ??= new AudioContext();
  audio.resume();
  const asked = [DeviceMotionEvent, DeviceOrientationEvent].map((api) => api.requestPermission?.());
  if ((await Promise.all(asked)).includes("denied")) {
    throw new Error("Motion access was denied. Allow it for this site, or restart the browser.");
  }
  addEventListener("deviceorientation", rememberAngles);
  await firstSample();
}

// Calls `listener(milliseconds, [alpha, beta, gamma, x, y, z])`; returns a function that stops it.
// Orientation events come only on a change, so each motion event carries the latest angles.
export function listen(listener) {
  const onMotion = (event) => {
    const { x, y, z } = event.accelerationIncludingGravity ?? {};
    const values = [...(angles ?? [null]), x, y, z];
    if (values.every(Number.isFinite)) listener(event.timeStamp, values);
  };
  addEventListener("devicemotion", onMotion);
  return () => removeEventListener("devicemotion", onMotion);
}

export function beep(times = 1) {
  for (let n = 0; n < times; n++) {
    const tone = new OscillatorNode(audio, { frequency: 880 });
    tone.connect(audio.destination);
    tone.start(audio.currentTime + 0.3 * n);
    tone.stop(audio.currentTime + 0.3 * n + 0.15);
  }
}

// Resolves to whether the screen will now stay on.
export async function keepAwake(wanted) {
  wantAwake = wanted;
  await wakeLock?.release();
  wakeLock = wanted ? await navigator.wakeLock?.request("screen").catch(() => null) : null;
  return Boolean(wakeLock);
}

// A hidden page loses its lock.
document.addEventListener("visibilitychange", () => {
  if (wantAwake && !document.hidden) keepAwake(true);
});

function rememberAngles({ alpha, beta, gamma }) {
  angles = [alpha, beta, gamma];
}

function firstSample() {
  return new Promise((resolve, reject) => {
    const stop = listen(() => {
      stop();
      resolve();
    });
    setTimeout(() => {
      stop();
      reject(new Error("This device gives no motion or no orientation. Open the page on a phone."));
    }, SENSOR_WAIT_MS);
  });
}
