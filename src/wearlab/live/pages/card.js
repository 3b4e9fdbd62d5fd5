// The monitor's card for one phone or file. Names are only ever set as text.

import { HISTORY_S, SIGNAL_S, colour, drawHistory, drawSignal } from "./charts.js";
import { State, copyOf, describeMissing, duration, isCurrent, setText } from "./page.js";

const LIVE = "live";
const PHONE_AWAY = "phone away";
const LONGEST_STEP_S = 3.5; // predictions further apart do not make one span
const TOLD_SPANS = 4;

export class Card {
  element = copyOf("feed").firstElementChild;
  #about;
  #bars;
  #feed = {}; // the newest value of each field of the server's news
  #changedAt = 0;
  #signals = new Map();
  #spans = [];
  #areChartsDrawn = false;

  // Live cards come first, and keep their places however their samples interleave.
  static newestFirst(one, other) {
    const age = (card) => (card.#feed.state === LIVE ? 0 : card.#feed.age_s);
    return age(one) - age(other) || other.#feed.id - one.#feed.id;
  }

  constructor(about) {
    this.#about = about;
    this.#bars = about.classes.map((name, index) => {
      const row = copyOf("bar");
      const [label, bar, percent] = row.children;
      label.textContent = bar.ariaLabel = name;
      bar.style.color = colour(index);
      this.#find(".bars").append(row);
      return { bar, percent };
    });
  }

  update({ streams, history, ...news }) {
    Object.assign(this.#feed, news);
    this.#changedAt = performance.now() - 1000 * news.age_s;
    for (const [name, stream] of Object.entries(streams ?? {})) this.#addSignal(name, stream);
    for (const [end, label] of history ?? []) this.#addPrediction(end, label);
    if (streams || history) this.#areChartsDrawn = false;
  }

  draw(link) {
    const state = this.#state(link);
    const { title, problem, missing_s } = this.#feed;
    this.element.dataset.state = state;
    setText(this.#find("h2"), title);
    setText(this.#find(".state"), describeState(state, performance.now() - this.#changedAt));
    setText(this.#find(".problem"), `${describeMissing(missing_s)} ${problem}`.trim());
    this.#drawPrediction(state);
    if (!this.#areChartsDrawn) this.#drawCharts();
  }

  #state(link) {
    const { state, away } = this.#feed;
    if (state === "finished") return State.FINISHED;
    if (state === "silent") return away ? PHONE_AWAY : State.SILENT;
    return link.isDown ? link.state : LIVE;
  }

  #find(selector) {
    return this.element.querySelector(selector);
  }

  #addSignal(name, { channels, unit, points }) {
    if (points.length === 0) return;
    if (!this.#signals.has(name)) {
      const figure = copyOf("stream").firstElementChild;
      const range = document.createElement("span");
      figure.lastElementChild.append(name, ...channels.map(legend), range);
      this.element.append(figure);
      this.#signals.set(name, { canvas: figure.firstElementChild, range, unit, points: [] });
    }
    const signal = this.#signals.get(name);
    const start = points.at(-1)[0] - SIGNAL_S;
    signal.points = signal.points.concat(points).filter(([time]) => time >= start);
  }

  #addPrediction(end, label) {
    const last = this.#spans.at(-1) ?? { end: -Infinity };
    const isBetween = ([, gapEnd]) => last.end < gapEnd && gapEnd < end;
    const follows = end - last.end < LONGEST_STEP_S && !this.#feed.gaps.some(isBetween);
    const tickSeconds = this.#feed.end - this.#feed.start;
    if (follows && last.label === label) last.end = end;
    else this.#spans.push({ start: follows ? last.end : end - tickSeconds, end, label });
    this.#spans = this.#spans.filter((span) => span.end > end - HISTORY_S);
  }

  #drawPrediction(state) {
    const { classes, delay_s } = this.#about;
    const { gaps, until, probabilities } = this.#feed;
    const last = this.#spans.at(-1);
    this.#find(".predictions").hidden = last === undefined;
    if (last === undefined) return;
    const since = gaps.at(-1)?.[1] ?? -Infinity;
    const isNow = state === LIVE && isCurrent(this.#feed, since, until, delay_s);
    setText(this.#find(".activity"), isNow || state === State.FINISHED ? classes[last.label] : "");
    this.#find(".bars").hidden = !isNow;
    this.#bars.forEach(({ bar, percent }, index) => {
      bar.value = probabilities[index];
      setText(percent, `${Math.round(100 * bar.value)} %`);
    });
    const spans = [...this.#spans, ...gaps.map(([start, end]) => ({ start, end }))];
    const told = spans.sort((a, b) => a.end - b.end).slice(-TOLD_SPANS);
    const words = ({ start, end, label }) =>
      `${classes[label] ?? "a gap of"} ${duration(end - start)}`;
    setText(this.#find(".predictions figcaption"), told.map(words).join(", then "));
  }

  #drawCharts() {
    const { until } = this.#feed;
    drawHistory(this.#find(".history"), this.#spans, until);
    for (const { canvas, range, unit, points } of this.#signals.values()) {
      const [low, high] = drawSignal(canvas, points, unit, until);
      range.textContent = `, ${low} to ${high} ${unit.replace("^2", "²")}, last ${SIGNAL_S} s`;
    }
    this.#areChartsDrawn = true;
  }
}

function describeState(state, ageMs) {
  const age = duration(ageMs / 1000);
  if (state === LIVE) return state;
  return state === State.FINISHED ? `finished ${age} ago` : `${state}, last sample ${age} ago`;
}

function legend(channel, index) {
  const entry = document.createElement("b");
  entry.textContent = ` ${channel}`;
  entry.style.color = colour(index);
  return entry;
}
