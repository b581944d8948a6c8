// The mailbox and the queue.
import { ask, byId, element } from "./dom.js";

/**
 * @typedef {object} Mail
 * @property {string} id
 * @property {string} from
 * @property {string[]} to
 * @property {string[]} cc
 * @property {string[]} bcc
 * @property {string} subject
 * @property {string | null} text
 * @property {string | null} html
 * @property {{name: string, bytes: number}[]} attachments
 */

/**
 * @typedef {object} Queue
 * @property {{id: number, state: string, due: number, attempts: number, name: string, arguments: string, error: string}[]} jobs
 * @property {number} count
 * @property {string} [failure]
 */

/**
 * A row that unfolds to those of its parts that are not empty.
 * @param {string} id
 * @param {HTMLElement[]} summary
 * @param {[string, string | (Node | string)[]][]} parts
 */
function row(id, summary, parts) {
  const terms = parts.filter(([, value]) => value.length).flatMap(([title, value]) => [element("dt", {}, title), element("dd", {}, ...[value].flat())]);
  const { open = false } = /** @type {HTMLDetailsElement | null} */ (document.getElementById(id)) ?? {};
  return element("details", { id, open }, element("summary", {}, ...summary), element("dl", {}, ...terms));
}

/**
 * Text whose web addresses can be followed.
 * @param {string} text
 */
const withLinks = (text) => text.split(/(https?:\/\/[^\s<>"]+)/).map((part, at) => (at % 2 ? element("a", { href: part, target: "_blank" }, part) : part));

/** @param {string} html */
function framed(html) {
  const frame = element("iframe", { title: "The mail's HTML", srcdoc: `<base target="_blank">${html}` });
  // None of a mail's scripts runs, but its links open.
  frame.sandbox.add("allow-popups", "allow-popups-to-escape-sandbox");
  return frame;
}

/** @param {Mail} mail */
const mailRow = (mail) =>
  row(`mail-${mail.id}`, [element("span", { className: "url" }, mail.subject), element("span", { className: "muted" }, mail.to.join(", "))], [
    ["From", mail.from],
    ["To", mail.to.join(", ")],
    ["Cc", mail.cc.join(", ")],
    ["Bcc", mail.bcc.join(", ")],
    ["Text", mail.text ? withLinks(mail.text) : ""],
    ["HTML", mail.html ? [framed(mail.html)] : ""],
    ["Files", mail.attachments.map(({ name, bytes }) => `${name}, ${bytes} bytes`).join("\n")],
  ]);

/** @param {Queue["jobs"][number]} job */
const jobRow = (job) =>
  row(
    `job-${job.id}`,
    [
      element("span", { className: job.error ? "status s5" : "status" }, job.state),
      element("span", { className: "url" }, job.name),
      element("span", { className: "muted" }, `job ${job.id} · tried ${job.attempts}`),
      element("span", { className: "time" }, job.state === "running" ? "" : new Date(job.due).toLocaleString()),
    ],
    [["Values", job.arguments], ["Error", job.error]],
  );

/** @type {Map<string, string>} What each list shows, so that it is left alone while that holds. */
const shown = new Map();

/**
 * @param {string} kind
 * @param {unknown} contents
 * @param {number} count
 * @param {() => Node[]} rows
 */
function show(kind, contents, count, rows) {
  if (shown.get(kind) === JSON.stringify(contents)) return;
  shown.set(kind, JSON.stringify(contents));
  byId(`${kind}-list`, HTMLElement).replaceChildren(...rows());
  byId(`${kind}-count`, HTMLElement).textContent = String(count);
}

export async function showBackground() {
  const mails = await ask("mail", /** @type {Mail[]} */ ([]));
  show("mail", mails, mails.length, () => mails.map(mailRow));
  const queue = await ask("jobs", /** @type {Queue} */ ({ jobs: [], count: 0 }));
  show("jobs", queue, queue.count, () => (queue.failure ? [element("p", { className: "muted" }, queue.failure)] : queue.jobs.map(jobRow)));
}
