// The list of the last requests.
import { ask, byId, element } from "./dom.js";

/**
 * @typedef {object} Served
 * @property {string} method
 * @property {string} url
 * @property {number} status
 * @property {number} milliseconds
 * @property {number} at
 * @property {string | null} route
 * @property {string[]} templates
 * @property {string[]} sql
 * @property {string[]} log
 * @property {string[]} warnings
 */

/** @type {Set<string>} The rows that are unfolded, so that a refresh keeps them so. */
const unfolded = new Set();

/** @param {Served} served */
function row(served) {
  const key = `${served.at} ${served.milliseconds}`;
  /** @type {[string, string[]][]} */
  const parts = [["Warnings", served.warnings], ["Templates", served.templates], ["SQL", served.sql], ["Log", served.log]];
  const counts = parts.filter(([, lines]) => lines.length).map(([title, lines]) => `${title} ${lines.length}`);
  const details = element(
    "details",
    { open: unfolded.has(key), className: served.warnings.length ? "warned" : "" },
    element(
      "summary",
      {},
      element("span", { className: `status s${String(served.status)[0]}` }, String(served.status)),
      element("span", { className: "url" }, `${served.method} ${served.url}`),
      element("span", { className: "muted" }, [served.route ?? "no route", ...counts].join(" · ")),
      element("span", { className: "time" }, `${served.milliseconds.toFixed(1)} ms`),
    ),
    element(
      "dl",
      {},
      element("dt", {}, "At"),
      element("dd", {}, new Date(served.at).toLocaleTimeString()),
      ...parts.flatMap(([title, lines]) => [element("dt", {}, title), element("dd", {}, lines.join("\n") || "none")]),
    ),
  );
  details.addEventListener("toggle", () => (details.open ? unfolded.add(key) : unfolded.delete(key)));
  return details;
}

export async function showRequests() {
  const served = await ask("requests", /** @type {Served[]} */ ([]));
  byId("request-list", HTMLElement).replaceChildren(...served.map(row));
  byId("request-count", HTMLElement).textContent = String(served.length);
}
