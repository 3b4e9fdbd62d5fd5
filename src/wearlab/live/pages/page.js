// What both pages share: their states, their words for time and gaps, and setting text.

export const State = Object.freeze({
  CONNECTING: "connecting",
  CONNECTED: "connected",
  SILENT: "sensor silent",
  AWAY: "server away",
  EXPIRED: "address expired",
  FINISHED: "finished",
});

const LATE_S = 2;

export const $ = (id) => document.getElementById(id);

export const copyOf = (template) => $(template).content.cloneNode(true);

// Leaves an unchanged text alone, since a screen reader would read it out again.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Makes `elements` the children of `parent`, without disturbing a tap on one that stays in place.
export function setChildren(parent, elements) {
  const same = elements.every((element, index) => parent.children[index] === element);
  if (!same || parent.children.length !== elements.length) parent.replaceChildren(...elements);
}

export function duration(seconds) {
  return seconds < 120 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`;
}

// Words the server's `missing_s`. A row without acceleration has no orientation either.
export function describeMissing({ acceleration = 0, orientation = 0 }) {
  const sentences = [];
  if (acceleration) sentences.push(`Samples are missing for ${duration(acceleration)}.`);
  if (orientation - acceleration >= 0.5) {
    sentences.push(`Orientation is missing for ${duration(orientation)}.`);
  }
  return sentences.join(" ");
}

// Tells whether a tick's prediction still stands, for a signal unbroken from `since` until `now`.
export function isCurrent({ start, end }, since, now, delaySeconds) {
  return end > since && now - end < delaySeconds + (end - start) + LATE_S;
}
