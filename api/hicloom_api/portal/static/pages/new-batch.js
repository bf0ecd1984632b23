// A batch from a sample sheet, and the files that its cells name.

import { ApiError, post, submitter } from "../api.js";
import { el, fill } from "../dom.js";
import { announce, entry, smallButton } from "../entries.js";
import { plural } from "../format.js";
import { browse, dropZone } from "../picker.js";
import { storedFiles } from "../stored.js";
import { settings, submission } from "../submissions.js";
import { readable } from "../upload.js";
import { alertBox, card, field } from "../widgets.js";

const ON_SERVER = /^(upl_[0-9a-f]+$|parent:\d+$|s3:\/\/|file:\/\/)/;
const mayBeOnServer = (cell) => cell.startsWith("/");

export async function batchForm() {
  return card("New batch", await submission("batch", describe));
}

function describe() {
  const [name, status, notice] = [
    el("input", { type: "text", maxlength: 255 }),
    el("p", { role: "status" }),
    alertBox(),
  ];
  const [files, submit] = [namedFiles(), submitter("batches")];
  let sheet, reading;

  async function read(file) {
    const body = await readable(file, () => file.arrayBuffer());
    const sent = { body, query: { name: file.name }, headers: { "Content-Type": "text/csv" } };
    return (await post("checks/sheet", sent)).rows;
  }

  async function choose([file]) {
    [sheet, reading, status.textContent, notice.textContent] = [file, read(file), file.name, ""];
    const rows = await reading.catch((error) => void (sheet === file && (notice.textContent = error.message)));
    if (sheet !== file || !rows) return;
    status.textContent = `${file.name}: ${plural(rows.length, "job")}`;
    files.need(rows.flatMap(({ job }) => Object.values(job.inputs).flat()));
  }

  const title = () => name.value.trim() || sheet?.name || "New batch";
  async function prepare() {
    if (!sheet) throw new ApiError(400, "Choose a sample sheet.");
    const [file, batchName] = [sheet, title()];
    await readable(file);
    const rows = await reading.catch(() => {
      throw new ApiError(400, `Mend ${file.name}, and choose it again.`);
    });
    files.check();
    const atLine = (_, number) => `${file.name}, line ${rows[number - 1].line}: `;
    return async () => {
      const inputs = (job) => Object.entries(job.inputs).map(([role, cells]) => [role, cells.map(files.reference)]);
      const jobs = rows.map(({ job }) => ({ ...job, inputs: Object.fromEntries(inputs(job)) }));
      const batch = await submit({ json: { name: batchName, jobs } }).catch((error) => {
        throw new ApiError(error.status, error.message.replace(/^job (\d+): /gm, atLine));
      });
      return `#/batches/${batch.id}`;
    };
  }

  const hint = "CSV or TSV, one job a row, with columns such as species, draft and contacts.";
  const zone = el("div.picker", dropZone("Sample sheet", hint, false, choose), status);
  const fields = el("div.pair", zone, field("Batch name", name, "The sheet's name, if left empty."));
  return { label: "Start batch", content: [settings(fields, notice), files.node], title, prepare };
}

/** A row for each file that the sheet names, unless the server has it. A mended sheet keeps those that were chosen. */
function namedFiles() {
  const [list, notice, chosen] = [el("ul.files.bounded"), el("p.notice.warn", { role: "alert" }), new Map()];
  let rows = new Map();

  function put(cell, file) {
    const made = entry(
      file,
      smallButton("Replace", cell, () => browse(([other]) => put(cell, other))),
      cell,
    );
    chosen.get(cell)?.stop();
    chosen.set(cell, made);
    rows.get(cell).replaceWith(made.node);
    rows.set(cell, made.node);
    announce(list);
  }

  function vacant(cell) {
    const stored = async () => (await storedFiles(cell, false)).slice(0, 1).map((file) => put(cell, file));
    const state = mayBeOnServer(cell) ? "Read on the server, unless you choose it here" : "Not chosen yet";
    const choose = smallButton("Choose", cell, () => browse(([file]) => put(cell, file)));
    return el(
      "li",
      el("div", cell, el("small", state)),
      el("div.row", choose, smallButton("On the server", cell, stored)),
    );
  }

  /** A file that several cells could mean is given to none. */
  function match(files) {
    const byName = new Map();
    for (const cell of rows.keys()) {
      const name = slashed(cell).split("/").pop();
      byName.set(name, [...(byName.get(name) ?? []), cell]);
    }
    const fitting = files.map((file) => [file, cellsFor(file, byName.get(file.name) ?? [])]);
    const unclear = fitting.filter(([, cells]) => cells.length > 1).map(([file]) => file.name);
    for (const [file, cells] of fitting) if (cells.length === 1) put(cells[0], file);
    notice.textContent = unclear.length
      ? `Several cells name a ${unclear[0]}. Choose the sheet's folder, or each file beside its cell.`
      : fitting.some(([, cells]) => cells.length)
        ? ""
        : "The sheet names none of these files.";
  }

  const zone = dropZone("Files of the sheet", "Only those that the sheet names are uploaded.", true, match);
  const folder = { type: "button", onclick: () => browse(match, { webkitdirectory: true }) };
  const node = el(
    "div.picker",
    { hidden: true },
    zone,
    el("button.link", folder, "Choose the sheet's folder"),
    notice,
    list,
  );
  return {
    node,
    reference: (cell) => chosen.get(cell)?.reference ?? cell,
    need(cells) {
      const local = cells.filter((cell) => !ON_SERVER.test(cell));
      rows = new Map(local.map((cell) => [cell, chosen.get(cell)?.node ?? vacant(cell)]));
      for (const [cell, { stop }] of chosen) if (!rows.has(cell)) (stop(), chosen.delete(cell));
      fill(list, [...rows.values()]);
      node.hidden = !rows.size;
    },
    check() {
      const [first, ...more] = [...rows.keys()].filter((cell) => !chosen.has(cell) && !mayBeOnServer(cell));
      if (first)
        throw new ApiError(400, `Choose ${first}${more.length ? ` and ${plural(more.length, "more file")}` : ""}.`);
    },
  };
}

const slashed = (cell) => cell.replaceAll("\\", "/").replace(/^(\.\/)+/, "");

/** A browser tells a file's path only from the folder that was chosen on, and of a lone file only the name. */
function cellsFor({ name, webkitRelativePath: path }, cells) {
  const inside = cells.filter((cell) => path && slashed(cell) === path.slice(path.indexOf("/") + 1));
  return inside.length ? inside : cells.filter((cell) => `/${slashed(cell)}`.endsWith(`/${path || name}`));
}
