// The preview: a list of what the site has, and one template beside its source.
// What is chosen is in the URL's fragment, so that it survives a reload and can be linked to.
import { onChange } from "./changes.js";
import { ask, byId, element } from "./dom.js";
import { showRequests } from "./requests.js";

/**
 * @typedef {object} Inventory
 * @property {string} base
 * @property {string[]} views
 * @property {string[]} partials
 * @property {{name: string, actions: [string, string, string][]}[]} resources
 * @property {string[]} routes
 */

const INPUTS = ["query", "form", "cookies", "variables"];
const frame = byId("frame", HTMLIFrameElement);
/** @type {Inventory} */
let inventory = { base: "", views: [], partials: [], resources: [], routes: [] };

const chosen = () => new URLSearchParams(location.hash.slice(1));

/**
 * @param {Record<string, string>} choice
 * @param {...(Node | string)} label
 */
function link(choice, ...label) {
  const isChosen = Object.entries(choice).every(([key, value]) => chosen().get(key) === value);
  return element("a", { href: `#${new URLSearchParams(choice)}`, ariaCurrent: isChosen ? "page" : null }, ...label);
}

function showInventory() {
  const actions = inventory.resources.flatMap(({ name, actions }) =>
    actions.map(([method, url]) => link({ kind: "resource", name, method, url }, element("small", {}, method), url)),
  );
  /** @type {[string, HTMLElement[]][]} */
  const groups = [
    ["Views", inventory.views.map((name) => link({ kind: "view", name }, name))],
    ["Partials", inventory.partials.map((name) => link({ kind: "partial", name }, name))],
    ["Resources", actions],
    ["Routes, in order", inventory.routes.map((name) => element("span", {}, name))],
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

function render() {
  const { kind = "", name = "", method = "", url = "" } = Object.fromEntries(chosen());
  const inputs = Object.fromEntries(INPUTS.map((id) => [id, encoded(id)]));
  let target = `/_dragonfly/render?${new URLSearchParams({ kind, name, ...inputs })}`;
  if (kind === "resource") {
    // Only a listed URL is opened, and only one that a GET reaches.
    const isListed = inventory.resources.some(({ actions }) => actions.some((action) => action[1] === url));
    const opens = isListed && ["GET", "ANY"].includes(method) && !url.endsWith("*");
    target = opens ? `${inventory.base}${url}?${inputs["query"]}` : "about:blank";
  }
  document.body.classList.toggle("unrendered", target === "about:blank");
  // Replaced, so that the browser's history holds choices and not keystrokes.
  frame.contentWindow?.location.replace(target);
}

async function showSource() {
  const asked = location.hash;
  const lines = await ask(`source?${chosen()}`, /** @type {string[]} */ ([]));
  // The server has escaped the source; the markup is its own.
  if (asked === location.hash) byId("source", HTMLElement).replaceChildren(...lines.map((innerHTML) => element("li", { innerHTML })));
}

/** @param {string} id */
const storageKey = (id) => `${chosen().get("kind")}/${chosen().get("name")}/${id}`;

function showChoice() {
  const kind = chosen().get("kind");
  const first = inventory.views.find((name) => name.startsWith("welcome.")) ?? inventory.views[0];
  if (!kind) return location.replace(`#${new URLSearchParams(first ? { kind: "view", name: first } : { kind: "requests" })}`);
  document.body.dataset["kind"] = kind;
  byId("show-requests", HTMLElement).ariaCurrent = kind === "requests" ? "page" : null;
  showInventory();
  if (kind === "requests") return;
  byId("title", HTMLElement).textContent = chosen().get("name");
  for (const id of INPUTS) byId(id, HTMLTextAreaElement).value = sessionStorage.getItem(storageKey(id)) ?? "";
  showSource();
  render();
}

let typing = 0;
for (const id of INPUTS) {
  const input = byId(id, HTMLTextAreaElement);
  input.addEventListener("input", () => {
    sessionStorage.setItem(storageKey(id), input.value);
    clearTimeout(typing);
    // A form may change data, so it is not sent on each keystroke.
    if (!encoded("form")) typing = window.setTimeout(render, 200);
  });
}
byId("render", HTMLElement).addEventListener("click", render);
addEventListener("hashchange", showChoice);

let shown = "";
onChange(async (version) => {
  showRequests();
  if (version === shown) return;
  shown = version;
  inventory = await ask("inventory", inventory);
  showChoice();
});
