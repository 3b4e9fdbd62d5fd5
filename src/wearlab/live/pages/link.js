// A page's connection to the server. It reconnects by itself, and knows why when it cannot.

import { State } from "./page.js";

const CHECK_MS = 500;
const AWAY_MS = 3000; // a hung server or a dead Wi-Fi link closes nothing
const REOPEN_MS = 8000;
const MOST_BUFFERED_BYTES = 1 << 17;

// Opening a new address renews that of the browser's other tabs, which may still hold a take.
const tabs = new BroadcastChannel("address");
tabs.onmessage = ({ data }) => history.replaceState(null, "", location.pathname + data);
tabs.postMessage(location.search);

export class Link {
  state = State.CONNECTING;
  isOpen = false; // the server has spoken on the present socket
  #path;
  #listener;
  #socket = null;
  #probe = null; // aborts the request that asks whether the server would take a new socket
  #quietMs = 0; // counted by checks, so that a page that was frozen does not blame the server

  // `listener` gets the server's messages, of which `about` begins each connection.
  constructor(path, listener) {
    this.#path = path;
    this.#listener = listener;
    this.reopen();
    setInterval(() => this.#check(), CHECK_MS);
  }

  get isDown() {
    return this.state === State.AWAY || this.state === State.EXPIRED;
  }

  get hasRoom() {
    return this.isOpen && this.#socket.bufferedAmount < MOST_BUFFERED_BYTES;
  }

  send(message) {
    this.#socket.send(JSON.stringify(message));
  }

  reopen() {
    this.#hangUp();
    const origin = location.origin.replace("http", "ws");
    this.#socket = new WebSocket(origin + this.#path + location.search);
    this.#socket.onmessage = (event) => this.#receive(JSON.parse(event.data));
    this.#socket.onclose = () => this.#hangUp();
  }

  #receive(message) {
    this.state = State.CONNECTED;
    this.isOpen = true;
    this.#quietMs = 0;
    this.#listener(message);
  }

  #check() {
    this.#quietMs += CHECK_MS;
    if (this.#quietMs >= AWAY_MS) this.#fail(State.AWAY);
    if (this.#quietMs % REOPEN_MS === 0) this.#hangUp();
    if (this.#socket === null && this.#probe === null) this.#reconnect();
  }

  // Asks for this very page first. A WebSocket does not tell why it was refused, and after many
  // that failed, Chromium holds the next back for up to 5 s, even at a new address.
  async #reconnect() {
    const { signal } = (this.#probe = new AbortController());
    const response = await fetch(location.href, { method: "HEAD", signal }).catch(() => null);
    if (signal.aborted) return;
    this.#probe = null;
    if (response?.ok) this.reopen();
    else this.#fail(response?.status === 403 ? State.EXPIRED : State.AWAY);
  }

  #fail(state) {
    if (this.state !== State.EXPIRED) this.state = state;
  }

  #hangUp() {
    this.#probe?.abort();
    this.#probe = null;
    if (this.#socket === null) return;
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = null;
    this.isOpen = false;
  }
}
