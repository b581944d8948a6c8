// Server-sent events on Node's own http server. A POST goes to every listener.
import { createServer } from "node:http";

/** @type {Set<import("node:http").ServerResponse>} */
const listeners = new Set();
let id = 0;

createServer((request, response) => {
  if (request.method === "POST") {
    const frame = Buffer.from(`id: ${++id}\ndata: hello\n\n`);
    for (const listener of listeners) listener.write(frame);
    response.writeHead(204).end();
    return;
  }
  response.writeHead(200, { "Content-Type": "text/event-stream", "Cache-Control": "no-store" }).write("retry: 1000\n\n");
  listeners.add(response);
  response.on("close", () => listeners.delete(response));
}).listen({ port: Number(process.argv[2]), host: "127.0.0.1", backlog: 4096 });
