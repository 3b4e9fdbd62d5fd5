// Sends takes to the server, the oldest first, and keeps each until the server has all of it.
// The server ignores samples that it has already, so whatever is in doubt is simply sent again.

import { Link } from "./link.js";
import { Take } from "./take.js";

const MOST_ROWS = 300;
const FLUSH_MS = 25;
const TEND_MS = 500;

export class Outbox {
  takes = Take.stored();
  link = new Link("/phone/socket", (message) => this.#receive(message));
  #listener;
  #sending = null; // the present connection's take, and how far it has been sent
  #flushedAt = -Infinity;

  // `listener` gets each of the server's messages, with the take that it is about.
  constructor(listener) {
    this.#listener = listener;
    setInterval(() => this.#tend(), TEND_MS);
    addEventListener("pagehide", () => this.takes.forEach((take) => take.store()));
  }

  add(take) {
    this.takes.push(take);
  }

  remove(take) {
    take.unstore();
    this.takes = this.takes.filter((other) => other !== take);
    if (take === this.#sending?.take) this.#nextConnection();
  }

  // Sends what is new, unless it has just done so.
  flush() {
    if (!this.link.isOpen || performance.now() - this.#flushedAt < FLUSH_MS) return;
    this.#flushedAt = performance.now();
    this.#sending ??= this.#sayHello();
    const sending = this.#sending;
    while (sending && !sending.ended && this.link.hasRoom) {
      const rows = sending.take.rowsAfter(sending.until, MOST_ROWS);
      if (rows.length > 0) {
        this.link.send({ type: "samples", rows });
        sending.until = rows.at(-1)[0];
      } else if (sending.take.ended) {
        this.link.send({ type: "end", seconds: sending.take.seconds });
        sending.ended = true;
      } else {
        break;
      }
    }
  }

  #sayHello() {
    const take = this.takes.find(({ refused }) => !refused);
    if (!take) return null;
    this.link.send({ type: "hello", take: take.id, person: take.person, activity: take.activity });
    return { take, until: take.confirmed, ended: false };
  }

  #receive(message) {
    if (message.type === "about") this.#sending = null;
    const take = this.#sending?.take;
    if (message.type === "received") take.confirm(message.until);
    if (message.type === "done") this.remove(take);
    if (message.type === "refused") {
      take.refused = true;
      this.#nextConnection();
    }
    this.#listener(message, take);
    this.flush();
  }

  #nextConnection() {
    this.#sending = null;
    this.link.reopen();
  }

  #tend() {
    if (this.link.hasRoom) this.link.send({ type: "ping" });
    for (const take of this.takes.filter(({ refused }) => refused || this.link.isDown)) {
      if (take.ended && !take.activity) this.remove(take); // nobody waits for its predictions
      else take.store();
    }
  }
}
