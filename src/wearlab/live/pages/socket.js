// What both pages share: finding elements, and opening a WebSocket with the page's token.

export const $ = (id) => document.getElementById(id);

export function openSocket(path, onMessage) {
  const socket = new WebSocket(location.origin.replace("http", "ws") + path + location.search);
  socket.onmessage = (event) => onMessage(JSON.parse(event.data));
  return socket;
}
