// The small badge in a page's corner. It lives in a shadow tree, so the page's styles and its own do not meet.
import { element } from "./dom.js";

const STYLE = `
  :host { all: initial; position: fixed; right: 12px; bottom: 12px; z-index: 2147483647; font: 13px/1.5 system-ui, sans-serif }
  details { display: flex; flex-direction: column-reverse; align-items: end; gap: 6px }
  summary, button { padding: 4px 12px; border: 0; border-radius: 16px; background: #ffd666; color: #3d2b00; font: inherit; font-weight: 600; list-style: none; cursor: pointer; box-shadow: 0 2px 8px #0004 }
  ul { box-sizing: border-box; max-width: min(640px, 100vw - 24px); max-height: 50vh; margin: 0; padding: 6px 14px; overflow-y: auto; border-radius: 8px; background: #172326; color: #e3ebeb; list-style: none; font: 12.5px/1.5 ui-monospace, monospace; overflow-wrap: anywhere }
  li { margin: 6px 0 }
`;

/** @param {HTMLElement} content */
function show(content) {
  document.querySelector("dragonfly-badge")?.remove();
  const host = document.createElement("dragonfly-badge");
  const root = host.attachShadow({ mode: "open" });
  // Unlike a style element, this passes a page's Content-Security-Policy.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(STYLE);
  root.adoptedStyleSheets = [sheet];
  root.append(content);
  document.documentElement.append(host);
}

/** @param {string[]} warnings */
export function showWarnings(warnings) {
  if (!warnings.length) return;
  const title = `${warnings.length} warning${warnings.length === 1 ? "" : "s"}`;
  show(element("details", {}, element("summary", {}, title), element("ul", {}, ...warnings.map((it) => element("li", {}, it)))));
}

/**
 * @param {string} label
 * @param {() => void} onclick
 */
export function showNotice(label, onclick) {
  show(element("button", { type: "button", onclick }, label));
}
