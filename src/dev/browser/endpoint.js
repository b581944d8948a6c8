// Sending a request to one of the site's routes, and putting its answer into words.

const PARAMETER = /\[(\.\.\.)?([^\]=]+)(?:=int)?\]/g;

/**
 * The names of a route's parameters.
 * @param {string} url
 */
export const parametersOf = (url) => [...url.matchAll(PARAMETER)].map(([, , name = ""]) => name);

/**
 * A route's URL with its parameters filled in. The other pairs become the query.
 * @param {string} url
 * @param {URLSearchParams} pairs
 */
function filled(url, pairs) {
  const missing = parametersOf(url).filter((name) => !pairs.get(name));
  if (missing.length) throw new Error(`Give ${missing.join(" and ")} a value under Parameters.`);
  const fill = (/** @type {string} */ _, /** @type {string} */ isRest, /** @type {string} */ name) => {
    const value = encodeURIComponent(pairs.get(name) ?? "");
    return isRest ? value.replaceAll("%2F", "/") : value;
  };
  const names = parametersOf(url);
  const query = new URLSearchParams([...pairs].filter(([name]) => !names.includes(name))).toString();
  const path = url.replace(/\/\*$/, "").split("/").map((part) => (part.startsWith("[") ? part.replace(PARAMETER, fill) : encodeURIComponent(part)));
  return path.join("/") + (query && `?${query}`);
}

/** @param {string} text */
function indented(text) {
  try {
    // Numbers keep their digits, which a float might not.
    const raw = /** @type {{rawJSON?: (source: string) => unknown}} */ (JSON).rawJSON;
    const keep = (/** @type {string} */ _, /** @type {unknown} */ value, /** @type {{source?: string}} */ { source } = {}) =>
      raw && source && typeof value === "number" ? raw(source) : value;
    return JSON.stringify(JSON.parse(text, keep), null, 2);
  } catch {
    return text;
  }
}

/**
 * @typedef {object} Call
 * @property {string} method
 * @property {string} url
 * @property {string} query
 * @property {string} form
 * @property {string} json
 * @property {string} headers One `Name: value` on each line.
 */

/**
 * The answer as text, or why nothing was sent.
 * @param {Call} call
 */
export async function send({ method, url, query, form, json, headers: lines }) {
  try {
    if (json && form) throw new Error("A request has a JSON body or a form, not both.");
    const body = ["GET", "HEAD"].includes(method) ? "" : json || form;
    const headers = new Headers();
    for (const [name = "", ...rest] of lines.split("\n").filter((line) => line.trim()).map((line) => line.split(":"))) {
      headers.append(name.trim(), rest.join(":").trim());
    }
    if (body && !headers.has("Content-Type")) headers.set("Content-Type", json ? "application/json" : "application/x-www-form-urlencoded");
    const target = filled(url, new URLSearchParams(query));
    const response = await fetch(target, { method, headers, body: body || null, cache: "no-store" });
    const isEndless = response.headers.get("Content-Type") === "text/event-stream";
    if (isEndless) response.body?.cancel();
    const text = isEndless ? "A stream of events, which stays open." : await response.text();
    const head = [`${method} ${target}`, ...(response.redirected ? [`redirected to ${response.url}`] : []), `${response.status} ${response.statusText}`];
    const isJson = /json\b/.test(response.headers.get("Content-Type") ?? "");
    return [...head, ...[...response.headers].map((pair) => pair.join(": ")), "", isJson ? indented(text) : text].join("\n");
  } catch (error) {
    return error instanceof Error ? error.message : String(error);
  }
}
