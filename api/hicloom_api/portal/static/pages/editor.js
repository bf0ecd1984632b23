// The curation editor on a job.

import { get, path } from "../api.js";
import { editorPage } from "../editor/page.js";
import { go } from "../router.js";
import { curatedName } from "./curate.js";
import { jobTitle } from "./jobs.js";

export async function jobEditorPage(visit, id) {
  const job = await get(path`jobs/${id}`, { signal: visit.signal });
  const finished = (child) => go(`#/jobs/${child.id}`);
  const host = { title: jobTitle(job), back: `#/jobs/${id}/curate`, name: curatedName(job), finished };
  return editorPage(visit, path`jobs/${id}/editor`, host);
}
