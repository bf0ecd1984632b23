// A place to drop files or choose them, with the list of those that the job will have.

import { el, uniqueId } from "./dom.js";
import { announce, entriesIn, entry, smallButton } from "./entries.js";
import { storedFiles } from "./stored.js";

// A file that misses its target would otherwise replace the page, and end the uploads.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}

export function dropZone(label, hint, many, onFiles) {
  const remark = el("small", { id: uniqueId() }, hint);
  const naming = { "aria-label": label, "aria-describedby": remark.id };
  const input = el("input.unseen", { type: "file", multiple: many, ...naming });
  input.onchange = () => {
    if (input.files.length) onFiles([...input.files]);
    input.value = "";
  };
  const prompt = el("span.prompt", many ? "Drop files here, or choose them" : "Drop a file here, or choose one");
  const zone = el("label.drop", input, el("strong", label), remark, prompt);
  zone.ondragover = () => zone.classList.add("over");
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = ({ dataTransfer }) => {
    zone.classList.remove("over");
    if (dataTransfer.files.length && !input.matches(":disabled")) onFiles([...dataTransfer.files]);
  };
  return zone;
}

/** Opens the browser's dialog, for one file or, with {webkitdirectory: true}, a folder. */
export function browse(onFiles, attributes = {}) {
  const onchange = ({ target }) => target.files.length && onFiles([...target.files]);
  el("input", { type: "file", onchange, ...attributes }).click();
}

/** Files are uploaded as soon as they are chosen. `kept` holds those of a parent job, as `entry` takes them. */
export function picker(label, hint, many, kept = []) {
  const [list, notice] = [el("ul.files"), el("p.notice.warn", { role: "alert" })];

  function put(file, replaced) {
    const replace = () =>
      browse(([other]) => {
        put(other, made).node.querySelector("button").focus();
        announce(list);
      });
    const remove = () => {
      made.stop();
      made.node.remove();
      announce(list, "removed");
      zone.control.focus();
    };
    const made = entry(file, [smallButton("Replace", file.name, replace), smallButton("Remove", file.name, remove)]);
    replaced?.stop();
    if (replaced) replaced.node.replaceWith(made.node);
    else list.append(made.node);
    return made;
  }

  function add(files) {
    notice.textContent = !many && files.length > 1 ? `Give one file here, not ${files.length}.` : "";
    if (notice.textContent) return;
    for (const file of files) {
      const present = entriesIn(list);
      if (file.reference && present.some(({ reference }) => reference === file.reference)) continue;
      const namesake = present.find(({ name, reference }) => name === file.name && reference?.startsWith("parent:"));
      if (many && namesake) notice.textContent = `The new ${file.name} takes the place of the earlier job's.`;
      put(file, many ? namesake : present[0]);
    }
    announce(list);
  }

  const zone = dropZone(label, hint, many, add);
  const onclick = async () => add(await storedFiles(label, many, kept));
  const naming = { type: "button", "aria-label": `Use a file on the server as ${label}`, onclick };
  for (const file of kept) put(file);
  return {
    node: el("div.picker", zone, el("button.link", naming, "Use a file on the server"), notice, list),
    names: () => entriesIn(list).map(({ name }) => name),
    references: () => entriesIn(list).map(({ reference }) => reference),
  };
}
