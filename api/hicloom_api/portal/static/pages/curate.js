// The way to the editor, and the round trip through Juicebox or PretextView: files out, and edits in.

import { ApiError, submitter } from "../api.js";
import { el } from "../dom.js";
import { picker } from "../picker.js";
import { submission } from "../submissions.js";
import { card, unfinished } from "../widgets.js";
import { fileTable, folderOf } from "./artifacts.js";
import { jobTitle } from "./jobs.js";

const SUFFIX = " (curated)";
const LONGEST_NAME = 255;

function editsForm(job, label, name) {
  return submission(`${label} ${job.id}`, () => {
    const edits = picker("Edits", "A Juicebox .assembly, the AGP that PretextView exports, or a TPF.", false);
    const submit = submitter("jobs");
    const send = async () =>
      `#/jobs/${(await submit({ json: { parent: job.id, name, inputs: { edits: edits.references() } } })).id}`;
    const prepare = () => {
      if (!edits.names().length) throw new ApiError(400, "Choose the file with your edits.");
      return send;
    };
    return { label, content: edits.node, title: () => name ?? jobTitle(job), prepare };
  });
}

/** For a curation that failed or was cancelled. */
export async function correction(job) {
  if (unfinished(job) || job.state === "COMPLETE" || !job.inputs.some(({ role }) => role === "edits")) return null;
  const about = el("p", "A new job applies it to the same scaffolds, in place of the file that this job was given.");
  return card("Send a corrected file", about, await editsForm(job, "Apply corrected edits"));
}

export function curatedName(job) {
  return [...jobTitle(job).replace(SUFFIX, "")].slice(0, LONGEST_NAME - SUFFIX.length).join("") + SUFFIX;
}

export async function curateTab(job, artifacts) {
  const files = [...artifacts.values()].filter((artifact) => folderOf(artifact) === "curation/");
  const editor = card(
    "Edit here",
    el("p", "Go through the doubtful places on the map, and see at each edit whether the contacts support it."),
    el("div.row", el("a.button.primary", { href: `#/jobs/${job.id}/editor` }, "Open the editor")),
  );
  const elsewhere = el(
    "div.columns",
    card(
      "Or edit in another program",
      el("p", "Open the .hic map and the .assembly in Juicebox Assembly Tools, or the .pretext in PretextView."),
      files.length ? fileTable(job, files) : el("p.quiet", "This job was stopped before its maps were made."),
    ),
    card(
      "Then upload your edits",
      el(
        "p",
        "A new job applies them, says whether the contacts support each one, and makes all results anew. This job stays as it is.",
      ),
      await editsForm(job, "Apply edits", curatedName(job)),
    ),
  );
  return [editor, elsewhere];
}
