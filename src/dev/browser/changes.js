/**
 * Calls `listener` with the site's version whenever the server has news, and keeps
 * reconnecting while the server restarts.
 * @param {(version: string) => void} listener
 */
export function onChange(listener) {
  const socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}/_dragonfly/changes`);
  socket.addEventListener("message", (event) => listener(String(event.data)));
  socket.addEventListener("close", () => setTimeout(() => onChange(listener), 250));
}
