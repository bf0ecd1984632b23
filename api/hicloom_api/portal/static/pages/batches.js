import { get, path, post, send } from "../api.js";
import { el, live } from "../dom.js";
import { count, moment, plural } from "../format.js";
import { listing } from "../listing.js";
import { poll } from "../polling.js";
import { go, redraw } from "../router.js";
import { action, alertBox, badge, bar, confirmed, heading, stateName, tiles, unfinished } from "../widgets.js";
import { jobList } from "./jobs.js";
import { batchForm } from "./new-batch.js";

const title = (batch) => batch.name ?? batch.id;
const complete = (batch) => batch.counts.COMPLETE ?? 0;
const standing = (batch) => badge(batch.size ? batch.state : "EMPTY");

const COLUMNS = [
  ["Batch", (batch) => el("a", { href: `#/batches/${batch.id}` }, title(batch))],
  ["State", standing],
  ["Submitted", (batch) => moment(batch.created_at)],
  ["Progress", (batch) => bar(complete(batch) / (batch.size || 1), `Complete jobs of ${title(batch)}`)],
  ["Complete", (batch) => `${count(complete(batch))} of ${count(batch.size)}`, "number"],
];

export async function batchesPage(visit) {
  const batches = await listing(visit, "batches", {}, COLUMNS, "No batches yet.");
  return el("div.stack", heading("Batches"), batches, await batchForm());
}

export async function batchPage(visit, id) {
  const [route, top, notice, link] = [path`batches/${id}`, el("div.stack"), alertBox(), alertBox()];
  const load = () => get(route, { signal: visit.signal });
  const cancel = async () => {
    if (await confirmed(`Cancel every job of “${title(batch)}” that has not finished?`, "Cancel jobs")) {
      await post(`${route}/cancel`).then(redraw);
    }
  };
  const remove = async ({ size }) => {
    const question = `Delete “${title(batch)}”, with its ${plural(size, "job")} and their results? This cannot be undone.`;
    if (!(await confirmed(question, "Delete batch"))) return;
    await send("DELETE", route);
    if (!visit.signal.aborted) go("#/batches");
  };
  const failed = (batch) => ["EXECUTOR_ERROR", "SYSTEM_ERROR"].some((state) => batch.counts[state]);
  const update = live(top, (batch) => [
    heading(
      title(batch),
      standing(batch),
      action("Download summary", notice, () => save(`${route}/summary`, `${id}.tsv`)),
      action("Download report", notice, () => save(`${route}/report`, `${id}.html`)),
      failed(batch) && action("Retry failed jobs", notice, () => post(`${route}/retry`).then(redraw)),
      unfinished(batch) && action("Cancel", notice, cancel),
      action("Delete", notice, () => remove(batch)),
    ),
    tiles([
      ["Jobs", count(batch.size)],
      ...Object.entries(batch.counts)
        .filter(([, n]) => n)
        .map(([state, n]) => [stateName(state), count(n)]),
    ]),
  ]);
  const batch = await load();
  update(batch);
  if (unfinished(batch)) {
    poll(visit.signal, link, async () => {
      const now = await load();
      update(now);
      return !unfinished(now);
    });
  }
  const jobs = await jobList(visit, `#/batches/${id}`, { batch: id }, "Its jobs were deleted.");
  return el("div.stack", top, notice, link, jobs);
}

async function save(route, name) {
  const response = await send("GET", route, { headers: { Accept: "*/*" } });
  const href = URL.createObjectURL(await response.blob());
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
