// The reference. What follows the # in the address is a name, a subject, or words to search for.
import { ask, byId, element } from "./dom.js";

/** @typedef {{names: string[], signature: string, summary: string, example: string}} Entry */
/** @typedef {{name: string, part: string, summary: string, example: string, entries: Entry[]}} Subject */
/** @typedef {{entries: Entry[], subject: Subject | null, related: Entry[]}} Answer */

const search = byId("search", HTMLInputElement);
const menu = byId("subjects", HTMLElement);
const main = byId("answer", HTMLElement);

const subjects = await ask("reference/subjects", /** @type {Subject[]} */ ([]));
const names = new Set(subjects.flatMap((subject) => subject.entries.flatMap((entry) => entry.names)));
const parts = [...new Set(subjects.map((subject) => subject.part))];

/**
 * @param {string} name
 * @param {Node | string} label
 */
function link(name, label = name) {
  return element("a", { href: `#${encodeURIComponent(name).replaceAll("%3A", ":")}` }, label);
}

/**
 * Text in which backticks enclose code. A name among that leads to its entry.
 * @param {string} text
 */
function prose(text) {
  return text.split("`").map((piece, index) => {
    if (index % 2 === 0) return piece;
    const code = element("code", {}, piece);
    return names.has(piece) ? link(piece, code) : code;
  });
}

/** @param {string} code */
function example(code) {
  const pieces = code.split(/(;=> .*|^; \S+:$)/m).map((piece, index) =>
    index % 2 === 0 ? piece : element("span", { className: piece.startsWith(";=>") ? "result" : "file" }, piece));
  return element("pre", {}, ...pieces);
}

/** @param {Entry} entry */
function article({ names: [name], signature, summary, example: code }) {
  return element("article", {}, element("h3", {}, link(name, signature)), element("p", {}, ...prose(summary)), example(code));
}

/** @param {Subject} subject */
function chapter({ name, summary, example: code, entries }) {
  const preamble = code ? [example(code)] : [];
  return [element("h1", {}, name), element("p", {}, ...prose(summary)), ...preamble, ...entries.map(article)];
}

function contents() {
  /** @param {Subject} subject */
  const row = ({ name, summary }) => [element("dt", {}, link(name)), element("dd", {}, ...prose(summary.split(/(?<=\.) /)[0]))];
  return parts.flatMap((part) => [
    element("h2", {}, part),
    element("dl", {}, ...subjects.filter((subject) => subject.part === part).flatMap(row)),
  ]);
}

/**
 * @param {string} query
 * @param {Answer | null} answer
 */
function results(query, answer) {
  if (!answer) return [element("p", {}, "The server does not answer.")];
  const exact = [...answer.entries.map(article), ...(answer.subject ? chapter(answer.subject) : [])];
  if (answer.related.length === 0) return exact.length > 0 ? exact : [element("p", {}, `The reference has nothing for "${query}".`)];
  return [...exact, element("h2", {}, exact.length > 0 ? "See also" : "Matches"), ...answer.related.map(article)];
}

async function show() {
  const query = search.value.trim();
  const answer = query ? await ask(`reference/search?for=${encodeURIComponent(query)}`, /** @type {Answer | null} */ (null)) : null;
  // A slow answer must not replace that to a later key.
  if (query !== search.value.trim()) return;
  main.replaceChildren(...(query ? results(query, answer) : contents()));
  const first = answer?.entries[0]?.signature;
  const home = answer?.subject ?? subjects.find(({ entries }) => entries.some((entry) => entry.signature === first));
  for (const item of menu.querySelectorAll("a")) item.ariaCurrent = item.textContent === home?.name ? "page" : null;
  document.title = `${query || "Reference"} · Dragonfly`;
  scrollTo(0, 0);
}

function follow() {
  // Unlike decodeURIComponent, this leaves a lone % alone, which is a function's name.
  const written = location.hash.slice(1).replace(/[+&]/g, encodeURIComponent);
  search.value = new URLSearchParams(`name=${written}`).get("name") ?? "";
  return show();
}

menu.append(...parts.flatMap((part) => [
  element("h2", {}, part),
  ...subjects.filter((subject) => subject.part === part).map((subject) => link(subject.name)),
]));
search.addEventListener("input", () => {
  history.replaceState(null, "", link(search.value).href);
  return show();
});
addEventListener("hashchange", follow);
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === search) return;
  event.preventDefault();
  search.focus();
  search.select();
});
if (!location.hash) search.focus();
await follow();
