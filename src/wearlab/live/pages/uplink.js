// Sends one take to the server. A sample is kept until the server says that it has it, and is
// sent again on the next connection otherwise.

import { openSocket } from "./socket.js";

const FLUSH_MS = 25;
const MOST_ROWS = 300;
const MOST_BUFFERED_BYTES = 1 << 17;
const RETRY_MS = 500;
const SILENCE_MS = 5000; // a dead Wi-Fi link often closes nothing

export class Uplink {
  #rows = [];
  #sent = 0;
  #ending = false;
  #endSent = false;
  #socket = null;
  #waitingSince = null;
  #retryAt = 0;
  #flushedAt = 0;
  #timer;

  // `listener` gets the server's messages, and {type: "lost"} when a connection fails.
  constructor(person, activity, listener) {
    const bytes = crypto.getRandomValues(new Uint8Array(8));
    const take = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
    this.hello = { type: "hello", take, person, activity };
    this.listener = listener;
    this.#timer = setInterval(() => this.#tend(), 100);
    this.#tend();
  }

  get waiting() {
    return this.#rows.length;
  }

  add(row) {
    this.#rows.push(row);
    if (performance.now() - this.#flushedAt >= FLUSH_MS) this.#flush();
  }

  end() {
    this.#ending = true;
    this.#flush();
  }

  close() {
    clearInterval(this.#timer);
    this.#hangUp();
  }

  #tend() {
    const now = performance.now();
    if (this.#socket === null) {
      if (now >= this.#retryAt) this.#connect();
    } else if (this.#waitingSince !== null && now - this.#waitingSince > SILENCE_MS) {
      this.#lose();
    } else {
      this.#flush();
    }
  }

  #connect() {
    this.#socket = openSocket("/phone/socket", (message) => this.#receive(message));
    this.#socket.onopen = () => this.#send(this.hello);
    this.#socket.onclose = () => this.#lose();
    this.#sent = 0;
    this.#endSent = false;
    this.#waitingSince = performance.now();
  }

  #receive(message) {
    this.#waitingSince = null;
    if (message.type === "received") {
      const first = this.#rows.findIndex((row) => row[0] > message.until);
      const safe = this.#rows.splice(0, first < 0 ? this.#rows.length : first).length;
      this.#sent = Math.max(0, this.#sent - safe);
    } else if (message.type === "done" || message.type === "refused") {
      this.close();
    }
    this.listener(message);
  }

  #flush() {
    const socket = this.#socket;
    if (socket?.readyState !== WebSocket.OPEN) return;
    this.#flushedAt = performance.now();
    while (this.#sent < this.#rows.length && socket.bufferedAmount < MOST_BUFFERED_BYTES) {
      const rows = this.#rows.slice(this.#sent, this.#sent + MOST_ROWS);
      this.#sent += rows.length;
      this.#ask({ type: "samples", rows });
    }
    if (this.#ending && !this.#endSent && this.#sent === this.#rows.length) {
      this.#endSent = true;
      this.#ask({ type: "end" });
    }
    if (this.#endSent) this.#waitingSince ??= performance.now();
  }

  #ask(message) {
    this.#waitingSince ??= performance.now();
    this.#send(message);
  }

  #send(message) {
    this.#socket.send(JSON.stringify(message));
  }

  #lose() {
    this.#hangUp();
    this.#retryAt = performance.now() + RETRY_MS;
    this.listener({ type: "lost" });
  }

  #hangUp() {
    if (this.#socket === null) return;
    this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = null;
  }
}
