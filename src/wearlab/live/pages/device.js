// The phone's sensors, speaker and screen.

const SENSOR_WAIT_MS = 3000;
const NO_ANGLES = [null, null, null];
const FRESH_ANGLES_MS = 200;
const MOVED_M_S2 = 0.5;
const MOST_MOVED_SAMPLES = 3; // a knock on the table turns nothing

let orientation = null;
let audio = null;
let wakeLock = null;
let wantAwake = false;

// Must be called straight from a tap: browsers grant sensors and sound to nothing else.
export async function prepare() {
  if (!isSecureContext) {
    throw new Error("Browsers give sensors only to secure pages. Use wearlab live --network.");
  }
  if (!window.DeviceMotionEvent || !window.DeviceOrientationEvent) {
    throw new Error("This browser has no motion sensors. Open the page on a phone.");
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
// The angles are null while the orientation sensor is silent.
export function listen(listener) {
  const onMotion = (event) => {
    const { x, y, z } = event.accelerationIncludingGravity ?? {};
    if (![x, y, z].every(Number.isFinite)) return;
    listener(event.timeStamp, [...currentAngles(event.timeStamp, [x, y, z]), x, y, z]);
  };
  addEventListener("devicemotion", onMotion);
  return () => removeEventListener("devicemotion", onMotion);
}

export function beep(times = 1) {
  for (let n = 0; n < times; n++) sound({ frequency: 880 }, 0.3 * n, 0.15);
}

// A low, long buzz, which nobody takes for a beep.
export function alarm() {
  sound({ frequency: 330, type: "square" }, 0, 0.8);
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

function sound(options, delaySeconds, seconds) {
  const tone = new OscillatorNode(audio, options);
  tone.connect(audio.destination);
  tone.start(audio.currentTime + delaySeconds);
  tone.stop(audio.currentTime + delaySeconds + seconds);
}

function rememberAngles({ alpha, beta, gamma, timeStamp }) {
  const angles = [alpha, beta, gamma];
  const isWhole = angles.every(Number.isFinite);
  orientation = isWhole ? { angles, at: timeStamp, acceleration: null, movedSamples: 0 } : null;
}

// Orientation events come only on a change, so the last angles hold while the phone lies still.
// If it moves and none comes, the sensor has stopped.
function currentAngles(at, acceleration) {
  if (orientation === null) return NO_ANGLES;
  if (at - orientation.at < FRESH_ANGLES_MS || orientation.acceleration === null) {
    orientation.acceleration = acceleration;
  }
  const change = acceleration.map((value, axis) => value - orientation.acceleration[axis]);
  if (Math.hypot(...change) > MOVED_M_S2) orientation.movedSamples++;
  return orientation.movedSamples > MOST_MOVED_SAMPLES ? NO_ANGLES : orientation.angles;
}

function firstSample() {
  return new Promise((resolve, reject) => {
    const stop = listen((_, values) => {
      if (values.includes(null)) return;
      stop();
      resolve();
    });
    setTimeout(() => {
      stop();
      reject(new Error("This device gives no motion or no orientation. Reload, or use a phone."));
    }, SENSOR_WAIT_MS);
  });
}
