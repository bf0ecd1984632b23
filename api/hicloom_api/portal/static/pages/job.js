// A job's heading and tabs.

import { describeFault, get, path, post, send } from "../api.js";
import { el, live } from "../dom.js";
import { moment } from "../format.js";
import { poll } from "../polling.js";
import { go, redraw } from "../router.js";
import { action, alertBox, badge, confirmed, heading, unfinished } from "../widgets.js";
import { artifactsOf, filesTab } from "./artifacts.js";
import { assemblyTab } from "./assembly.js";
import { correction, curateTab } from "./curate.js";
import { jobTitle } from "./jobs.js";
import { mapTab, reportTab } from "./map.js";
import { overviewTab } from "./results.js";
import { stagesTab } from "./stages.js";

/** Which tabs a job has depends on its files: it may have been told to stop at an early stage. */
const TABS = [
  { name: "overview", label: "Overview", offered: (files) => files.has("summary.json"), draw: overviewTab },
  { name: "assembly", label: "Assembly", offered: (files) => files.has("assembly.json"), draw: assemblyTab },
  { name: "map", label: "Map", offered: (files) => files.has("report.html"), draw: mapTab },
  { name: "report", label: "Report", offered: (files) => files.has("report.html"), draw: reportTab },
  { name: "files", label: "Files", offered: (files) => files.size > 0, draw: filesTab },
  { name: "curate", label: "Curate", offered: (files) => files.has("scaffolds.agp"), draw: curateTab },
  { name: "stages", label: "Stages", offered: () => true },
];

export async function jobPage(visit, id, wanted) {
  const load = () => get(path`jobs/${id}`, { signal: visit.signal });
  const job = await load();
  const artifacts = await artifactsOf(job, visit.signal);
  const tabs = TABS.filter(({ offered }) => offered(artifacts));
  const tab = tabs.find(({ name }) => name === wanted) ?? tabs[0];
  const link = ({ name, label }) => {
    const href = name === "overview" ? `#/jobs/${id}` : `#/jobs/${id}/${name}`;
    return el("a", { href, "aria-current": name === tab.name && "page" }, label);
  };

  const [top, notice, connection] = [el("div.stack"), alertBox(), alertBox()];
  const showTop = live(top, ({ state, error }) => [
    heading(jobTitle(job), badge(state), actions({ ...job, state }, notice, visit.signal)),
    error && el("p.notice.bad", error.stage && el("strong", `The stage ${error.stage} failed. `), describeFault(error)),
  ]);
  showTop({ state: job.state, error: job.error });
  const stages = !tab.draw && stagesTab(job, visit);
  if (unfinished(job)) {
    poll(visit.signal, connection, async () => {
      const now = await load();
      if (!unfinished(now)) return redraw().then(() => true);
      showTop({ state: now.state, error: now.error });
      await stages.update(now);
    });
  }
  const body = stages ? stages.node : await tab.draw(job, artifacts, visit);
  return el(
    "div.stack",
    top,
    notice,
    connection,
    await correction(job),
    tabs.length > 1 && el("nav", { "aria-label": "Job" }, tabs.map(link)),
    body,
  );
}

function actions(job, notice, signal) {
  const route = path`jobs/${job.id}`;
  const named = `“${jobTitle(job)}”, submitted ${moment(job.created_at)}`;
  if (unfinished(job)) {
    return action("Cancel", notice, async () => {
      if (await confirmed(`Stop ${named}? A retry carries on from its finished stages.`, "Cancel job")) {
        await post(`${route}/cancel`).then(redraw);
      }
    });
  }
  const curated = job.state === "COMPLETE" && job.inputs.some(({ role }) => role === "edits");
  const remove = async () => {
    if (!(await confirmed(`Delete ${named}, and its results? This cannot be undone.`, "Delete job"))) return;
    await send("DELETE", route);
    if (!signal.aborted) go("#/jobs");
  };
  return [
    job.state !== "COMPLETE" && action("Retry", notice, () => post(`${route}/retry`).then(redraw)),
    !curated && el("a.button", { href: `#/new?parent=${job.id}` }, "Run with changes"),
    action("Delete", notice, remove),
  ];
}
