// Forms that start a job or a batch once their files are uploaded. They outlive a visit, so that uploads go on while
// other pages are read. One that has to wait leaves its page for an address of its own, and is listed above every page.

import { ApiError } from "./api.js";
import { el, live, uniqueId } from "./dom.js";
import { entriesIn } from "./entries.js";
import { plural } from "./format.js";
import { go } from "./router.js";
import { isUploading } from "./upload.js";
import { confirmed, form, heading, pointAt } from "./widgets.js";

const TITLES = "hicloom.waiting"; // in sessionStorage, so that what a reload has ended can be named
const begun = new Map(); // forms that are still on their own pages, by key
const listed = new Map(); // by address: {title, tone, text, address} and, until it has started, {node, status, discard}
const started = new Map(); // the address of a job or a batch, by that at which it waited
let guarded = true;

for (const title of JSON.parse(sessionStorage.getItem(TITLES)) ?? []) {
  listed.set(uniqueId(), { title, tone: "bad", text: "Not started: the page was reloaded first. Submit it again." });
}

const unstarted = () => [...listed.values()].filter(({ node }) => node);

/** Whether loading the page anew would end an upload, or lose a job that has not started. */
export const unsaved = () => isUploading() || unstarted().length > 0;

export function reloadUnasked() {
  guarded = false;
  location.reload();
}

const showTray = live(document.getElementById("waiting"), (rows) =>
  rows.map(({ key, title, tone, text, address, waits }) =>
    el(
      `div.row.notice.${tone}`,
      address ? el("a", { href: address }, title) : el("strong", title),
      el("span", { role: tone === "bad" && "alert" }, text),
      !waits && el("button.small", { onclick: () => (listed.delete(key), refresh()) }, "Dismiss"),
    ),
  ),
);

function refresh() {
  for (const [key, { address, node }] of listed) if (!node && address === location.hash) listed.delete(key);
  const rows = [...listed].filter(([key]) => key !== location.hash);
  showTray(
    rows.map(([key, { title, tone, text, address, node }]) => ({ key, title, tone, text, address, waits: !!node })),
  );
  if (guarded) sessionStorage.setItem(TITLES, JSON.stringify(unstarted().map(({ title }) => title)));
}

addEventListener("beforeunload", (event) => guarded && unsaved() && event.preventDefault());
addEventListener("hashchange", refresh);
refresh();

/** What a waiting form has sent for checking, and so cannot be changed unless it stops waiting. */
export const settings = (...content) => el("fieldset.stack.settings", content);

/**
 * The form that was begun under `key`, or else a new one. `describe()` gives {label, content, title(), prepare()}.
 * `prepare` reads and checks all but the uploads. It returns a function that sends, and resolves to the new address.
 */
export async function submission(key, describe) {
  if (!begun.has(key))
    begun.set(
      key,
      waitingForm(await describe(), () => begun.delete(key)),
    );
  return begun.get(key);
}

function waitingForm({ label, content, title, prepare }, onLeave) {
  const address = `#/waiting/${Date.now().toString(36)}-${uniqueId()}`;
  const node = form(label, start, content);
  const item = { address, node, status: el("div"), discard };
  let send; // set while the form waits
  const showStatus = live(item.status, ({ tone, text, waits }) =>
    el(
      `div.row.spread.notice.${tone}`,
      el("span", { role: tone === "bad" && "alert" }, text),
      waits &&
        el(
          "div.row",
          tone === "bad" && el("button.small", { onclick: resumeAll }, "Resume all"),
          el("button.small", { onclick: () => hold("warn", "Not started: you are changing it.") }, "Change"),
        ),
    ),
  );

  function show(tone, text, locked) {
    if (!listed.has(address)) onLeave();
    listed.set(address, Object.assign(item, { tone, text }));
    for (const part of node.querySelectorAll(".settings")) part.disabled = locked;
    node.lastChild.hidden = locked;
    showStatus({ tone, text, waits: Boolean(send) });
    refresh();
  }

  function hold(tone, reason) {
    send = null;
    show(tone, `${reason} Press “${label}” when it is ready.`, false);
  }

  function resumeAll() {
    for (const { error, resume } of entriesIn(node)) if (error) resume();
  }

  function discard() {
    send = null;
    for (const { stop } of entriesIn(node)) stop();
    listed.delete(address);
    refresh();
  }

  async function finish(sender) {
    const made = await sender();
    if (!listed.has(address)) onLeave();
    started.set(address, made);
    listed.set(address, { title: item.title, tone: "good", text: "Started.", address: made });
    if (location.hash === address) location.replace(made);
    else if (node.isConnected) go(made);
    else refresh();
  }

  async function start() {
    item.title = title();
    try {
      const sender = await prepare();
      if (entriesIn(node).every(({ reference }) => reference)) return await finish(sender);
      send = sender;
    } catch (error) {
      if (!node.isConnected || listed.has(address)) hold("bad", `Not started. ${pointAt(node, error.message)}`);
      throw error;
    }
    const inView = node.isConnected;
    proceed();
    if (inView) go(address);
  }

  function proceed() {
    if (!send) return;
    const files = entriesIn(node);
    const [failed, left] = [files.find(({ error }) => error), files.filter(({ reference }) => !reference)];
    const sum = (name) => files.reduce((total, file) => total + file[name], 0);
    const share = `${Math.min(99, Math.floor((100 * sum("sent")) / (sum("size") || 1)))}%`;
    if (failed) return show("bad", `Waits for ${failed.name}, which was not uploaded. Resume or replace it.`, true);
    if (left.length)
      return show("busy", `Starts after ${plural(left.length, "upload")} (${share}). Keep this tab open.`, true);
    const sender = send;
    send = null;
    show("busy", "Starting.", true);
    finish(sender).catch((error) => hold("bad", `Not started. ${pointAt(node, error.message)}`));
  }

  node.addEventListener("upload", proceed);
  node.addEventListener("removed", () => send && hold("warn", "Not started: a file was removed."));
  return node;
}

export function waitingPage() {
  if (started.has(location.hash)) return location.replace(started.get(location.hash)) ?? heading("Started");
  const item = listed.get(location.hash);
  if (!item) throw new ApiError(404, "Nothing waits here any longer.");
  const onclick = async () => {
    if (!(await confirmed(`Discard “${item.title}” and stop its uploads?`, "Discard it"))) return;
    item.discard();
    location.replace("#/jobs");
  };
  return el("div.stack.reading", heading(item.title, el("button", { onclick }, "Discard")), item.status, item.node);
}
