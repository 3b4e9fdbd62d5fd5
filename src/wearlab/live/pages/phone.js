// The phone page: a form, and then a take from countdown to receipt. Events only change the
// variables below, and `draw` makes the whole page from them.

import { alarm, keepAwake, prepare } from "./device.js";
import { Outbox } from "./outbox.js";
import {
  $, State, copyOf, describeMissing, duration, isCurrent, setChildren, setText,
} from "./page.js";
import { Recorder } from "./recorder.js";
import { Take } from "./take.js";

const DRAW_MS = 100;
const SHORTEST_KEPT_S = 1; // a take that is refused at once, as for its name, is not worth keeping
const SENSOR_ADVICE = "Keep the screen on and this page in front.";
const AWAY_ADVICE = "Check the Wi-Fi, or ask the researcher.";

const outbox = new Outbox(hear);
const waitingRows = new WeakMap();
let about = null; // the server's greeting
let recorder = null; // while a take runs
let tick = null; // its newest prediction
let note = ""; // what the server says about its samples
let receipts = []; // since the last tap on Record
let problem = "";

function pageState() {
  if (recorder?.silent) return State.SILENT;
  if (outbox.link.state !== State.CONNECTED) return outbox.link.state;
  return !recorder && receipts.length > 0 ? State.FINISHED : State.CONNECTED;
}

const endedTakes = () => outbox.takes.filter((take) => take.ended && take.activity);

function hear(message, take) {
  const isRunning = take !== undefined && take === recorder?.take;
  switch (message.type) {
    case "about":
      about = message;
      $("activities").replaceChildren(...about.classes.map((name) => new Option(name)));
      break;
    case "received":
      if (isRunning) note = message.note;
      break;
    case "answers":
      if (isRunning) tick = message.ticks.at(-1);
      break;
    case "done":
      if (take.activity) receipts.push(receipt(take, message));
      break;
    case "refused":
      problem = `The server refused this take. ${message.reason} Show this to the researcher.`;
      if (isRunning) recorder.stop();
      if (take.seconds < SHORTEST_KEPT_S) outbox.remove(take);
  }
  draw();
}

function receipt({ activity }, { samples, missing_s }) {
  const missing = describeMissing(missing_s);
  const saved = samples ? `Saved ${samples} samples of ${activity}.` : "Nothing was recorded.";
  const text = missing ? `${saved} ${missing} Record it again. ${SENSOR_ADVICE}` : saved;
  const className = missing ? "problem" : "";
  return Object.assign(document.createElement("p"), { textContent: text, className });
}

async function start(activity) {
  problem = "";
  try {
    await prepare();
  } catch (error) {
    problem = error.message;
    return;
  }
  if (recorder) return; // a second tap
  const take = new Take({ person: $("person").value.trim() || "phone", activity });
  const seconds = activity ? $("seconds").valueAsNumber : Infinity;
  recorder = new Recorder(take, seconds, activity ? $("lead").valueAsNumber : 0, onRecorded);
  receipts = [];
  outbox.add(take);
  if (outbox.link.isDown) alarm();
  draw();
  if (!(await keepAwake(true))) {
    problem ||= "This browser cannot keep the screen on. Turn off auto-lock.";
  }
}

function onRecorded() {
  outbox.flush();
  if (!recorder.take.ended) return;
  recorder = tick = null;
  note = "";
  keepAwake(false);
  draw();
}

function draw() {
  const state = pageState();
  document.body.dataset.state = state;
  setChildren($("receipts"), receipts);
  setText($("state"), describeState(state));
  setText($("problem"), problem);
  setText($("warning"), note);
  setText($("note"), about?.note ?? "");
  $("trust").hidden = !(state === State.AWAY && !about && location.protocol === "https:");
  $("monitor").search = $("certificate").search = location.search;
  $("setup").hidden = $("monitor").hidden = recorder !== null;
  $("running").hidden = recorder === null;
  if (recorder) drawRunning(state);
  else drawForm();
  const waiting = endedTakes().filter(({ refused }) => refused || outbox.link.isDown);
  setChildren($("waiting"), recorder ? [] : waiting.map(waitingRow));
}

function describeState(state) {
  switch (state) {
    case State.SILENT:
      return `The ${recorder.silent} sensor has stopped, so samples are missing. ${SENSOR_ADVICE}`;
    case State.AWAY:
      return `The server is away. Reconnecting. ${describeKeeping(AWAY_ADVICE)}`;
    case State.EXPIRED:
      return `This address has expired. ${describeKeeping("Scan the new QR code.")}`;
    case State.CONNECTING:
      return "Connecting";
    default:
      if (endedTakes().some(({ refused }) => !refused)) return "Sending the rest";
      return state === State.CONNECTED ? "Connected" : "";
  }
}

// Says what becomes of takes while the server cannot have them, and what to do about it.
function describeKeeping(advice) {
  if (recorder?.take.activity) return "Carry on: your take is kept on this phone.";
  if (recorder || endedTakes().length === 0) return `Nothing can be sent for now. ${advice}`;
  const isSafe = endedTakes().every(({ isStored }) => isStored);
  return `Your take is kept ${isSafe ? "on this phone" : "while this page is open"}. ${advice}`;
}

function drawForm() {
  setText($("record"), outbox.link.isDown ? "Record anyway, and send later" : "Record");
  $("classify").hidden = !about?.classes.length || outbox.link.isDown;
}

function drawRunning(state) {
  const { elapsed, seconds, take, time, unbrokenSince } = recorder;
  const doing = take.activity ? `Recording ${take.activity}` : "Classifying";
  const shown = elapsed < 0 ? -elapsed : take.activity ? seconds - elapsed : elapsed;
  const isPredicting =
    state === State.CONNECTED && tick && isCurrent(tick, unbrokenSince, time, about.delay_s);
  setText($("doing"), elapsed < 0 ? "Get ready" : doing);
  setText($("clock"), `${Math.max(0, Math.ceil(shown))} s`);
  setText($("prediction"), isPredicting ? describePrediction(tick) : "");
}

function describePrediction({ probabilities }) {
  const best = Math.max(...probabilities);
  return `${about.classes[probabilities.indexOf(best)]} ${Math.round(100 * best)} %`;
}

function waitingRow(take) {
  if (!waitingRows.has(take)) {
    const row = copyOf("take").firstElementChild;
    const [title, save, discard] = row.children;
    title.textContent = `Not yet sent: ${take.activity}, ${duration(take.seconds)}`;
    save.onclick = () => take.download();
    discard.onclick = () => {
      if (confirm(`Discard this take of ${take.activity}?`)) outbox.remove(take);
    };
    waitingRows.set(take, row);
  }
  return waitingRows.get(take);
}

$("person").pattern = $("activity").pattern = ".*[\\p{L}\\p{N}].*";
$("setup").onsubmit = (event) => {
  event.preventDefault();
  start($("activity").value.trim());
};
$("classify").onclick = () => start(null);
// A slider, because a pocket presses buttons.
$("stop").onchange = ({ target }) => {
  if (target.value === target.max) recorder?.stop();
  target.value = 0;
};
addEventListener("beforeunload", (event) => {
  if (outbox.takes.some((take) => take.activity && !take.isStored)) event.preventDefault();
});
setInterval(draw, DRAW_MS);
