// The phone page: a form, and then one take from countdown to receipt.

import { beep, keepAwake, listen, prepare } from "./device.js";
import { $, openSocket } from "./socket.js";
import { Uplink } from "./uplink.js";

const BEEP_EVERY_S = 10;
const LEAST_STEP_S = 0.002; // events that a busy browser delivers at once still get their own times

let classes = [];
let take = null;

const round = (value, digits) => Number(value.toFixed(digits));

class Take {
  constructor(person, activity, seconds, leadSeconds) {
    this.activity = activity;
    this.seconds = seconds;
    this.startsAt = performance.now() + 1000 * leadSeconds;
    this.firstAt = null;
    this.lastTime = -Infinity;
    this.beeps = 0;
    this.uplink = new Uplink(person, activity, (message) => this.hear(message));
    this.stopListening = listen((at, values) => this.sample(at, values));
    this.timer = setInterval(() => this.tick(), 100);
    this.tick();
  }

  sample(at, values) {
    if (performance.now() < this.startsAt) return;
    this.firstAt ??= at;
    this.lastTime = round(Math.max((at - this.firstAt) / 1000, this.lastTime + LEAST_STEP_S), 4);
    this.uplink.add([this.lastTime, ...values.map((value) => round(value, 3))]);
    if (this.lastTime >= this.seconds) this.stop();
  }

  tick() {
    const elapsed = (performance.now() - this.startsAt) / 1000;
    const doing = this.activity ? `Recording ${this.activity}` : "Classifying";
    const shown = elapsed < 0 ? -elapsed : this.activity ? this.seconds - elapsed : elapsed;
    $("doing").textContent = elapsed < 0 ? "Get ready" : doing;
    $("clock").textContent = `${Math.max(0, Math.ceil(shown))} s`;
    if (this.activity && elapsed >= this.beeps * BEEP_EVERY_S && elapsed < this.seconds - 1) {
      this.beeps = Math.floor(elapsed / BEEP_EVERY_S) + 1;
      beep();
    }
    if (elapsed > this.seconds + 2) this.stop(); // the sensors have gone quiet
  }

  stop() {
    if (this.timer === null) return;
    this.stopSensing();
    if (this.activity) beep(2);
    $("doing").textContent = "Sending the rest";
    this.uplink.end();
  }

  stopSensing() {
    this.stopListening();
    clearInterval(this.timer);
    this.timer = null;
  }

  hear(message) {
    switch (message.type) {
      case "about":
        showAbout(message);
        $("status").textContent = "Connected";
        break;
      case "received":
        $("status").textContent = message.note || "Connected";
        break;
      case "answers": {
        const { probabilities } = message.ticks.at(-1);
        const best = Math.max(...probabilities);
        const name = classes[probabilities.indexOf(best)];
        $("answer").textContent = `${name} ${Math.round(100 * best)} %`;
        break;
      }
      case "lost":
        $("status").textContent =
          `Reconnecting. Keep this page open: ${this.uplink.waiting} samples are waiting here.`;
        break;
      case "done":
        this.leave(this.activity ? `Saved ${message.samples} samples of ${this.activity}.` : "");
        break;
      case "refused":
        this.leave("");
        $("problem").textContent = message.reason;
        beep(4);
    }
  }

  leave(status) {
    this.stopSensing();
    take = null;
    keepAwake(false);
    $("status").textContent = status;
    showRunning(false);
  }
}

async function start(activity) {
  $("problem").textContent = $("status").textContent = $("answer").textContent = "";
  try {
    await prepare();
  } catch (error) {
    $("problem").textContent = error.message;
    return;
  }
  if (take) return; // a second tap
  const seconds = activity ? $("seconds").valueAsNumber : Infinity;
  const leadSeconds = activity ? $("lead").valueAsNumber : 0;
  take = new Take($("person").value.trim() || "phone", activity, seconds, leadSeconds);
  showRunning(true);
  if (!(await keepAwake(true))) {
    $("problem").textContent = "This browser cannot keep the screen on. Turn off auto-lock.";
  }
}

function showRunning(running) {
  $("setup").hidden = $("monitor").hidden = running;
  $("running").hidden = !running;
  $("stop").value = 0;
}

function showAbout(about) {
  classes = about.classes;
  $("note").textContent = about.note;
  $("classify").hidden = classes.length === 0;
  $("activities").replaceChildren(...classes.map((name) => new Option(name)));
  $("trust").hidden = true;
}

$("monitor").search = $("certificate").search = location.search;
$("person").pattern = $("activity").pattern = ".*[\\p{L}\\p{N}].*";
$("setup").onsubmit = (event) => {
  event.preventDefault();
  start($("activity").value.trim());
};
$("classify").onclick = () => start(null);
// A slider, because a pocket presses buttons.
$("stop").onchange = ({ target }) => {
  if (target.value === target.max) take?.stop();
  target.value = 0;
};
addEventListener("beforeunload", (event) => take?.activity && event.preventDefault());

const greeting = openSocket("/phone/socket", (about) => {
  showAbout(about);
  greeting.close();
});
greeting.onerror = () => {
  $("problem").textContent = "The server cannot be reached.";
  $("trust").hidden = location.protocol !== "https:";
};
