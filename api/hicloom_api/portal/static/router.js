// Addresses live in the fragment, so that the server has one page to serve.

import { ApiError } from "./api.js";
import { el, fill } from "./dom.js";

const main = document.querySelector("main");
let routes = [];
let visit = new AbortController();

/** `table` holds [pattern, page]. A page takes {signal, query} and the pattern's groups, and returns its content. */
export function start(table) {
  routes = table;
  window.onhashchange = redraw;
  return redraw();
}

export function go(address) {
  if (location.hash === address) redraw();
  else location.hash = address;
}

/** A question about one page must not be answered on another. */
function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

export async function redraw() {
  closeDialogs();
  visit.abort();
  const { signal } = (visit = new AbortController());
  const [route, search] = (location.hash.slice(1) || "/jobs").split("?");
  const [pattern, page] = routes.find(([candidate]) => candidate.test(route)) ?? [/^/, missing];
  let content;
  try {
    content = await page({ signal, query: new URLSearchParams(search) }, ...route.match(pattern).slice(1));
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof ApiError)) reportError(error);
    content = failure(error);
  }
  if (signal.aborted) return;
  for (const link of document.querySelectorAll("#sections a")) {
    link.ariaCurrent = `#${route}`.startsWith(link.hash) ? "page" : null;
  }
  show(content);
}

/** Focus moves to the heading, so that a screen reader names the new page, unless a tab of the same page was chosen. */
function show(content) {
  closeDialogs(); // the page that is leaving could be used while this one loaded
  const onTab = document.activeElement?.matches("main nav a");
  fill(main, content);
  const heading = main.querySelector("h1");
  document.title = `${heading.textContent} · hicloom`;
  heading.tabIndex = -1;
  ((onTab && main.querySelector("nav [aria-current]")) || main.querySelector("[autofocus]") || heading).focus();
  if (!onTab) scrollTo(0, 0);
}

function missing() {
  throw new ApiError(404, "There is no such page.");
}

function failure(error) {
  const lost = error.status === 404;
  return el(
    "div.card.empty",
    el("h1", lost ? "Not found" : "This page could not be shown"),
    el("p", error.message),
    lost ? el("a.button", { href: "#/jobs" }, "See all jobs") : el("button", { onclick: redraw }, "Try again"),
  );
}
