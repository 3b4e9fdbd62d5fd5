// Fills one take from the sensors, from countdown to end, and beeps to tell how that goes.

import { alarm, beep, listen } from "./device.js";

const BEEP_EVERY_S = 10;
const SILENT_MS = 1200;
const OVERTIME_S = 1; // the wait for a take's last sample
const LEAST_STEP_S = 0.002; // events that a busy browser delivers at once still get their own times

const round = (value, digits) => (value === null ? null : Number(value.toFixed(digits)));

export class Recorder {
  silent = null; // the sensor that has stopped: "motion" or "orientation"
  time = -Infinity; // of the last sample
  unbrokenSince = 0; // the time of the first sample after a silence
  #startsAt;
  #firstAt = null;
  #heardAt = { motion: performance.now(), orientation: performance.now() };
  #beeps = 0;
  #listener;
  #stopListening = listen((at, values) => this.#sample(at, values));
  #timer = setInterval(() => this.#check(), 100);

  // `listener` is called when the take has grown or ended.
  constructor(take, seconds, leadSeconds, listener) {
    this.take = take;
    this.seconds = seconds;
    this.#startsAt = performance.now() + 1000 * leadSeconds;
    this.#listener = listener;
  }

  // Negative while the participant gets ready.
  get elapsed() {
    return (performance.now() - this.#startsAt) / 1000;
  }

  stop() {
    if (this.take.ended) return;
    this.#stopListening();
    clearInterval(this.#timer);
    this.#clock();
    this.take.end();
    if (this.silent || this.take.refused) alarm();
    else if (this.take.activity) beep(2);
    this.#listener();
  }

  #sample(at, values) {
    this.#heardAt.motion = performance.now();
    if (!values.includes(null)) this.#heardAt.orientation = performance.now();
    if (this.elapsed < 0 || this.elapsed > this.seconds + OVERTIME_S) return;
    this.#firstAt ??= at;
    this.time = round(Math.max((at - this.#firstAt) / 1000, this.time + LEAST_STEP_S), 4);
    if (this.silent) this.unbrokenSince = this.time;
    this.take.add([this.time, ...values.map((value) => round(value, 3))]);
    if (this.time >= this.seconds) this.stop();
    else this.#listener();
  }

  #check() {
    const wasSilent = this.silent;
    const isSilent = (sensor) => performance.now() - this.#heardAt[sensor] > SILENT_MS;
    this.silent = ["motion", "orientation"].find(isSilent) ?? null;
    this.#clock();
    const beeps = Math.floor(Math.min(this.elapsed, this.seconds - 1) / BEEP_EVERY_S) + 1;
    const isBeepDue = Boolean(this.take.activity) && beeps > this.#beeps;
    this.#beeps = Math.max(beeps, 0);
    if (this.elapsed > this.seconds + OVERTIME_S) this.stop();
    else if (this.silent && (isBeepDue || !wasSilent)) alarm();
    else if (isBeepDue) beep();
  }

  #clock() {
    this.take.seconds = Math.max(0, Math.min(this.elapsed, this.seconds));
  }
}
