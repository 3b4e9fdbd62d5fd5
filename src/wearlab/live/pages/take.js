// One take's samples, and the two ways to keep them without the server: in storage, or as a file.

const HEADER = [
  "time (s)",
  ...["alpha", "beta", "gamma"].map((angle) => `orientation ${angle} (deg)`),
  ...["x", "y", "z"].map((axis) => `acceleration ${axis} (m/s^2)`),
];
const KEY_PREFIX = "take-";

function randomId() {
  const bytes = crypto.getRandomValues(new Uint8Array(8));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

export class Take {
  confirmed = -1; // the server has the samples up to this time
  ended = false;
  refused = false;
  isStored = false; // as it is now

  // Without an activity, a take is only classified. `seconds` is how long it has run.
  constructor({ person, activity, id = randomId(), rows = [], seconds = 0 }) {
    Object.assign(this, { person, activity, id, rows, seconds });
  }

  // Returns the takes that earlier pages of this browser could not send.
  static stored() {
    try {
      const entries = Object.entries(localStorage).filter(([key]) => key.startsWith(KEY_PREFIX));
      const takes = entries.map(([, json]) => new Take(JSON.parse(json)));
      return takes.map((take) => Object.assign(take, { ended: true, isStored: true }));
    } catch {
      return []; // storage is turned off
    }
  }

  add(row) {
    this.rows.push(row);
    this.isStored = false;
  }

  end() {
    this.ended = true;
    this.isStored = false;
  }

  confirm(until) {
    this.confirmed = until;
    if (!this.activity) this.rows = this.rows.filter(([time]) => time > until);
  }

  rowsAfter(time, count) {
    const first = this.rows.findLastIndex((row) => row[0] <= time) + 1;
    return this.rows.slice(first, first + count);
  }

  store() {
    if (this.isStored || !this.activity) return;
    try {
      localStorage.setItem(KEY_PREFIX + this.id, JSON.stringify(this));
      this.isStored = true;
    } catch {
      // Storage is full or turned off. The page then asks to be kept open.
    }
  }

  unstore() {
    try {
      localStorage.removeItem(KEY_PREFIX + this.id);
    } catch {
      // Storage is turned off.
    }
  }

  // Saves the whole take on the phone, as the server would have written it.
  download() {
    const lines = [HEADER, ...this.rows].map((cells) => `${cells.join(",")}\n`);
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob(lines, { type: "text/csv" }));
    link.download = `${this.person}_${this.activity}_${this.id}.csv`;
    link.click();
  }
}
