// Shows the notes anew whenever the server says that they have changed.
let latest = 0;

async function refresh() {
  const turn = ++latest;
  const response = await fetch("notebook", { cache: "no-store" });
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector(".notes");
  const shown = document.querySelector(".notes");
  if (fresh && turn === latest && fresh.innerHTML !== shown?.innerHTML) shown?.replaceWith(fresh);
}

const changes = new EventSource("notes/changes");
// "open" covers what changed between the making of this page and now.
for (const kind of ["open", "message"]) changes.addEventListener(kind, refresh);
