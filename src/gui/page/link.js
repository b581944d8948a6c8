// The WebSocket to the program. Both ways it carries data, never code.

/** @type {WebSocket | undefined} */
let socket;

/**
 * @template Patch
 * @param {(patch: Patch) => void} apply
 * @param {(wasReplaced: boolean) => void} end
 */
export function connect(apply, end) {
  let wasReplaced = false;
  socket = new WebSocket(`ws://${location.host}${location.pathname}socket`);
  socket.onclose = () => end(wasReplaced);
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    try {
      if (message.replaced) wasReplaced = true;
      else apply(message);
    } finally {
      send({ type: "shown" });
    }
  };
}

/** @param {{type: string} & Record<string, unknown>} message An `Input` of `model/input.rs`. */
export function send(message) {
  if (socket?.readyState !== WebSocket.OPEN) return;
  socket.send(
    JSON.stringify(message, (_, value) => (typeof value === "string" ? value.toWellFormed() : value)),
  );
}
