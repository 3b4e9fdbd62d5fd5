// The monitor page: a card for each phone or file. Names are only ever set as text.

import { HISTORY_S, SIGNAL_S, colour, drawHistory, drawSignal } from "./charts.js";
import { $, openSocket } from "./socket.js";

const LONGEST_STEP_S = 3.5; // answers further apart have a gap between them

let classes = [];
const cards = new Map();

const copyOf = (template) => $(template).content.cloneNode(true);

class Card {
  constructor(title) {
    this.element = copyOf("feed").firstElementChild;
    this.plots = new Map();
    this.spans = [];
    this.find("h2").textContent = title;
    this.bars = classes.map((name, index) => {
      const row = copyOf("bar");
      const [label, bar, percent] = row.children;
      label.textContent = name;
      bar.ariaLabel = name;
      bar.style.color = colour(index);
      this.find(".bars").append(row);
      return { bar, percent };
    });
    $("feeds").append(this.element);
  }

  find(selector) {
    return this.element.querySelector(selector);
  }

  update({ state, problem, streams, history, probabilities }) {
    this.element.dataset.state = this.find(".state").textContent = state;
    this.find(".problem").textContent = problem;
    for (const [name, stream] of Object.entries(streams ?? {})) this.plot(name, stream);
    if (history) this.answer(history, probabilities);
  }

  plot(name, { channels, unit, points }) {
    if (points.length === 0) return;
    if (!this.plots.has(name)) {
      const figure = copyOf("stream").firstElementChild;
      const range = document.createElement("span");
      figure.lastElementChild.append(name, ...channels.map(legend), range);
      this.element.append(figure);
      this.plots.set(name, { canvas: figure.firstElementChild, range, points: [] });
    }
    const plot = this.plots.get(name);
    const start = points.at(-1)[0] - SIGNAL_S;
    plot.points = plot.points.concat(points).filter(([time]) => time >= start);
    const [low, high] = drawSignal(plot.canvas, plot.points, unit);
    plot.range.textContent = `, ${low} to ${high} ${unit.replace("^2", "²")}, last ${SIGNAL_S} s`;
  }

  answer(history, probabilities) {
    for (const [end, label] of history) {
      const last = this.spans.at(-1);
      const follows = last !== undefined && end - last.end < LONGEST_STEP_S;
      if (follows && last.label === label) last.end = end;
      else this.spans.push({ start: follows ? last.end : end - 1, end, label });
    }
    const now = this.spans.at(-1);
    this.spans = this.spans.filter(({ end }) => end > now.end - HISTORY_S);
    this.find(".answers").hidden = false;
    if (this.find(".activity").textContent !== classes[now.label]) {
      this.find(".activity").textContent = classes[now.label];
    }
    this.bars.forEach(({ bar, percent }, index) => {
      bar.value = probabilities[index];
      percent.textContent = `${Math.round(100 * probabilities[index])} %`;
    });
    drawHistory(this.find(".history"), this.spans);
    const words = ({ start, end, label }) => `${classes[label]} ${Math.round(end - start)} s`;
    const told = this.spans.slice(-3).map(words);
    this.find(".answers figcaption").textContent = `lately: ${told.join(", then ")}`;
  }
}

function legend(channel, index) {
  const entry = document.createElement("b");
  entry.textContent = ` ${channel}`;
  entry.style.color = colour(index);
  return entry;
}

function show(feeds) {
  const present = new Set(feeds.map(({ id }) => id));
  for (const [id, card] of cards) {
    if (present.has(id)) continue;
    card.element.remove();
    cards.delete(id);
  }
  for (const feed of feeds) {
    if (!cards.has(feed.id)) cards.set(feed.id, new Card(feed.title));
    cards.get(feed.id).update(feed);
  }
  $("empty").hidden = feeds.length > 0;
}

function connect() {
  const socket = openSocket("/monitor/socket", (message) => {
    if (message.type === "about") {
      classes = message.classes;
      $("note").textContent = message.note;
      $("problem").textContent = "";
    }
    show(message.feeds ?? []);
  });
  socket.onclose = () => {
    $("problem").textContent = "The server cannot be reached. Trying again.";
    for (const card of cards.values()) card.update({ state: "silent", problem: "" });
    setTimeout(connect, 1000);
  };
}

$("phone").search = location.search;
connect();
