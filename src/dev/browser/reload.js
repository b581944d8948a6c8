// Added to every page in dev mode: reloads it once the site is newer than the page.
import { onChange } from "./changes.js";

const rendered = new URL(import.meta.url).searchParams.get("version");
let reloading = false;

onChange((version) => {
  if (version !== rendered && !reloading) {
    reloading = true;
    location.reload();
  }
});
