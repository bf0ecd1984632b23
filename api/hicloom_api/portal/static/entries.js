// A file in a form: one that is being uploaded, or one that the server has.
// An entry is {node, name, size, sent, reference, error, stop, resume}; `reference` is what a job calls the file.

import { el } from "./dom.js";
import { bytes } from "./format.js";
import { upload } from "./upload.js";
import { bar } from "./widgets.js";

const entries = new WeakMap();

export const entriesIn = (node) => [...node.querySelectorAll("li.file")].map((item) => entries.get(item));

/** Tells the form around `node` that an upload has moved on, or with "removed" that a file is gone. */
export const announce = (node, type = "upload") => node.dispatchEvent(new Event(type, { bubbles: true }));

export const smallButton = (verb, name, onclick) =>
  el("button.small", { type: "button", "aria-label": `${verb} ${name}`, onclick }, verb);

/** `file` is a File, or {name, size, reference, remark}. `actions` are the buttons beside it. */
export function entry(file, actions, name = file.name) {
  const [status, buttons, running] = [el("small"), el("div.row", actions), new AbortController()];
  const node = el("li.file", el("div", name, status), buttons);
  const made = { node, name: file.name, size: file.size ?? 0, sent: 0, stop: () => running.abort() };
  entries.set(node, made);
  if (!(file instanceof File)) {
    status.textContent = [file.size != null && bytes(file.size), file.remark].filter(Boolean).join(", ");
    return Object.assign(made, { sent: made.size, reference: file.reference });
  }
  const progress = node.appendChild(bar(0, `Upload of ${name}`));
  const show = (text, changes) => {
    status.textContent = text;
    Object.assign(made, changes);
    progress.value = made.reference ? 1 : Math.min(made.sent / (file.size || 1), 0.99);
    progress.className = made.error ? "bad" : "";
    if (made.error) buttons.prepend(resume);
    else resume.remove();
    announce(node);
  };
  const start = () => {
    show("Starting", { error: null });
    const onProgress = (sent) => show(`${bytes(sent)} of ${bytes(file.size)}`, { sent });
    upload(file, running.signal, onProgress).then(
      (reference) => show(`${bytes(file.size)}, uploaded`, { reference, sent: file.size }),
      (error) => running.signal.aborted || show(`Not uploaded. ${error.message}`, { error }),
    );
  };
  const resume = smallButton("Resume", name, () => (start(), buttons.firstChild.focus()));
  start();
  return Object.assign(made, { resume: start });
}
