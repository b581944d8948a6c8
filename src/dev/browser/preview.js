// The preview: a list of what the site has, and one template beside its source.
// What is chosen is in the URL's fragment, so that it survives a reload and can be linked to.
import { showBackground } from "./background.js";
import { onChange } from "./changes.js";
import { ask, byId, element } from "./dom.js";
import { parametersOf, send } from "./endpoint.js";
import { showRequests } from "./requests.js";

/**
 * @typedef {object} Inventory
 * @property {string} base
 * @property {string[]} views
 * @property {string[]} partials
 * @property {{kind: string, name: string, method: string, url: string}[]} endpoints
 * @property {string[]} routes
 */

const INPUTS = ["query", "form", "cookies", "variables", "json", "headers"];
const LISTS = ["requests", "mail", "jobs"];
const method = byId("method", HTMLSelectElement);
const frame = byId("frame", HTMLIFrameElement);
/** @type {Inventory} */
let inventory = { base: "", views: [], partials: [], endpoints: [], routes: [] };

const chosen = () => new URLSearchParams(location.hash.slice(1));

/**
 * @param {Record<string, string>} choice
 * @param {...(Node | string)} label
 */
function link(choice, ...label) {
  const isChosen = Object.entries(choice).every(([key, value]) => chosen().get(key) === value) && chosen().has("url") === "url" in choice;
  return element("a", { href: `#${new URLSearchParams(choice)}`, ariaCurrent: isChosen ? "page" : null }, ...label);
}

function showInventory() {
  const endpoints = inventory.endpoints.map((it) => link(it, element("small", {}, it.method), it.url));
  /** @type {[string, HTMLElement[]][]} */
  const groups = [
    ["Views", inventory.views.map((name) => link({ kind: "view", name }, name))],
    ["Partials", inventory.partials.map((name) => link({ kind: "partial", name }, name))],
    ["Routes", endpoints],
    ["Route classes, in order", inventory.routes.map((name) => element("span", {}, name))],
  ];
  const section = (/** @type {[string, HTMLElement[]]} */ [title, items]) =>
    element("section", {}, element("h2", {}, title), ...(items.length ? items : [element("span", {}, "none")]));
  byId("inventory", HTMLElement).replaceChildren(...groups.map(section));
}

/**
 * The `name=value` lines of an input, as a query string.
 * @param {string} id
 */
function encoded(id) {
  const lines = byId(id, HTMLTextAreaElement).value.split("\n").filter((line) => line.trim());
  const pairs = lines.map((line) => line.split("=")).map(([name = "", ...rest]) => [name.trim(), rest.join("=").trim()]);
  return new URLSearchParams(pairs).toString();
}

let sent = 0;

/** @param {string} url */
async function call(url) {
  // Only a listed URL is called, whatever a link has put into the fragment.
  if (!inventory.endpoints.some((endpoint) => endpoint.url === url)) return;
  const typed = (/** @type {string} */ id) => byId(id, HTMLTextAreaElement).value.trim();
  const turn = ++sent;
  const inputs = { query: encoded("query"), form: encoded("form"), json: typed("json"), headers: typed("headers") };
  const answer = await send({ method: method.value, url: inventory.base + url, ...inputs });
  if (turn === sent) byId("answer", HTMLElement).textContent = answer;
}

/** @param {boolean} [sendsForm] Only the button does, since a form may change data. */
function render(sendsForm = false) {
  const { kind = "", name = "", url } = Object.fromEntries(chosen());
  if (url) return void call(url);
  const inputs = Object.fromEntries(["query", "cookies", "variables", ...(sendsForm ? ["form"] : [])].map((id) => [id, encoded(id)]));
  // Replaced, so that the browser's history holds choices and not keystrokes.
  frame.contentWindow?.location.replace(`/_dragonfly/render?${new URLSearchParams({ kind, name, ...inputs })}`);
}

/**
 * @param {string} innerHTML
 * @param {number} at
 */
const numbered = (innerHTML, at) => element("li", {}, element("span", { className: "line" }, String(at + 1)), element("code", { innerHTML }));

/** @type {Promise<Element[]> | undefined} Those of the site's first page, until the site changes. */
let siteStyles;

async function fetchSiteStyles() {
  const response = await fetch(`${inventory.base}/`).catch(() => null);
  const page = new DOMParser().parseFromString(response?.ok ? await response.text() : "", "text/html");
  const styles = [...page.querySelectorAll("link[rel~=stylesheet], head style")];
  for (const link of styles.filter((it) => it.hasAttribute("href"))) link.setAttribute("href", new URL(link.getAttribute("href") ?? "", response?.url).href);
  return styles;
}

/** A partial has no head of its own. */
async function lendStyles() {
  const shown = frame.contentDocument;
  const isPartial = chosen().get("kind") === "partial" || /(^|\/)_/.test(chosen().get("name") ?? "");
  if (!isPartial || !shown || shown.querySelector("link[rel~=stylesheet], head style")) return;
  siteStyles ??= fetchSiteStyles();
  shown.head.append(...(await siteStyles).map((it) => shown.importNode(it, true)));
}

async function showSource() {
  const asked = location.hash;
  const lines = await ask(`source?${chosen()}`, /** @type {string[]} */ ([]));
  // The server has escaped the source; the markup is its own.
  if (asked === location.hash) byId("source", HTMLElement).replaceChildren(...lines.map(numbered));
}

/** @param {string} id */
const storageKey = (id) => `${chosen().get("kind")}/${chosen().get("name")}/${id}`;

/**
 * What an input starts with: a line for each parameter of the path.
 * @param {string} id
 */
const blank = (id) => (id === "query" ? parametersOf(chosen().get("name") ?? "").map((name) => `${name}=`).join("\n") : "");

function showChoice() {
  const kind = chosen().get("kind");
  const first = inventory.views.find((name) => name.startsWith("welcome.")) ?? inventory.views[0];
  if (!kind) return location.replace(`#${new URLSearchParams(first ? { kind: "view", name: first } : { kind: "requests" })}`);
  document.body.dataset["kind"] = kind;
  for (const list of LISTS) byId(`show-${list}`, HTMLElement).ariaCurrent = kind === list ? "page" : null;
  showInventory();
  if (document.body.classList.toggle("listing", LISTS.includes(kind))) return;
  document.body.classList.toggle("endpoint", chosen().has("url"));
  method.value = chosen().get("method")?.replace("ANY", "GET") ?? "GET";
  byId("render", HTMLElement).textContent = chosen().has("url") ? "Send" : "Render";
  byId("title", HTMLElement).textContent = chosen().get("url") ?? chosen().get("name");
  for (const id of INPUTS) byId(id, HTMLTextAreaElement).value = sessionStorage.getItem(storageKey(id)) ?? blank(id);
  showSource();
  byId("answer", HTMLElement).textContent = "Send shows the answer here.";
  if (method.value === "GET") render();
}

let typing = 0;
for (const id of INPUTS) {
  const input = byId(id, HTMLTextAreaElement);
  input.addEventListener("input", () => {
    sessionStorage.setItem(storageKey(id), input.value);
    clearTimeout(typing);
    // A form or another method may change data, so only the button sends those.
    if (!encoded("form") && method.value === "GET") typing = window.setTimeout(() => render(), 200);
  });
}
byId("render", HTMLElement).addEventListener("click", () => render(true));
addEventListener("hashchange", showChoice);
frame.addEventListener("load", lendStyles);
// A desktop's width is shown smaller where it does not fit.
const screen = byId("screen", HTMLElement);
new ResizeObserver(() => screen.style.setProperty("--fit", String(Math.min(1, screen.clientWidth / 1280)))).observe(screen);

// Jobs come and go without a request.
setInterval(() => ["mail", "jobs"].includes(chosen().get("kind") ?? "") && showBackground(), 1000);

let shown = "";
onChange(async (version) => {
  showRequests();
  showBackground();
  if (version === shown) return;
  shown = version;
  siteStyles = undefined;
  inventory = await ask("inventory", inventory);
  showChoice();
});
