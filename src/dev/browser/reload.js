// Added to every page in dev mode: keeps it as new as the site, and shows its warnings.
import { showNotice, showWarnings } from "./badge.js";
import { onChange } from "./changes.js";

/** @type {{version: string, method: string, hasFailed: boolean, hasInlineStyles: boolean, warnings: string[]}} */
const page = JSON.parse(document.querySelector("script[data-dragonfly]")?.getAttribute("data-dragonfly") ?? "");
let shown = page.version;

/**
 * Loads the stylesheets again. Each old one stays until its successor is there, so nothing flickers.
 * @param {string} version
 */
function swapStyles(version) {
  for (const link of document.querySelectorAll("link")) {
    if (!link.relList.contains("stylesheet") || !link.href.startsWith(`${location.origin}/`) || "outdated" in link.dataset) continue;
    const fresh = /** @type {HTMLLinkElement} */ (link.cloneNode());
    const url = new URL(link.href);
    url.searchParams.set("_dragonfly", version);
    fresh.href = url.href;
    fresh.removeAttribute("integrity");
    for (const type of ["load", "error"]) fresh.addEventListener(type, () => link.remove());
    link.dataset["outdated"] = "";
    link.after(fresh);
  }
}

/** Only a GET is repeated unasked, since any other request may change data. */
function reload() {
  if (page.method === "GET") location.reload();
  else if (page.hasFailed) showNotice(`The site has changed. Send the ${page.method} again`, () => location.reload());
  else location.replace(location.href.split("#")[0] ?? "");
}

showWarnings(page.warnings);
// The preview renders its frame anew by itself.
if (location.pathname !== "/_dragonfly/render") {
  onChange((version) => {
    if (version === shown) return;
    const onlyStyles = version.split(".")[0] === shown.split(".")[0] && !page.hasInlineStyles;
    shown = version;
    if (onlyStyles) swapStyles(version);
    else reload();
  });
}
