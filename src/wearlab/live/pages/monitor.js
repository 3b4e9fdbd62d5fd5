// The monitor page: a card for each phone or file, the newest first.

import { Card } from "./card.js";
import { Link } from "./link.js";
import { $, State, setChildren, setText } from "./page.js";

const DRAW_MS = 250;
const PROBLEMS = {
  [State.AWAY]: "The server is away, so nothing here is current. Reconnecting.",
  [State.EXPIRED]: "This address has expired. Open the new one that wearlab live printed.",
};

const link = new Link("/monitor/socket", hear);
let about = null; // the server's greeting
let cards = new Map();

function hear(message) {
  if (message.type === "about") {
    about = message;
    cards = new Map(); // each connection tells everything anew
    return;
  }
  cards = new Map(message.feeds.map(({ id }) => [id, cards.get(id) ?? new Card(about)]));
  for (const feed of message.feeds) cards.get(feed.id).update(feed);
  draw();
}

function draw() {
  document.body.dataset.state = link.state;
  setText($("problem"), PROBLEMS[link.state] ?? "");
  setText($("note"), about?.note ?? "");
  $("phone").search = location.search;
  $("empty").hidden = link.state !== State.CONNECTED || cards.size > 0;
  const ordered = [...cards.values()].sort(Card.newestFirst);
  setChildren($("feeds"), ordered.map(({ element }) => element));
  for (const card of ordered) card.draw(link);
}

setInterval(draw, DRAW_MS);
