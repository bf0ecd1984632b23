import { session } from "../api.js";
import { el } from "../dom.js";
import { duration, moment } from "../format.js";
import { listing } from "../listing.js";
import { go } from "../router.js";
import { jobSchema } from "../schema.js";
import { badge, field, heading, stateName } from "../widgets.js";
import { earlierJobs } from "./sign-in.js";

export const jobTitle = (job) => job.name ?? job.species ?? job.id;
export const labelsOf = (job) => Object.entries(job.labels).map(([key, value]) => `${key}=${value}`);
export const timeTaken = ({ seconds }) => (seconds == null ? null : duration(seconds));

const COLUMNS = [
  ["Job", (job) => [el("a", { href: `#/jobs/${job.id}` }, jobTitle(job)), el("small", remark(job))]],
  ["State", (job) => badge(job.state)],
  ["Species", (job) => job.species && el("i", job.species)],
  ["Submitted", (job) => moment(job.created_at)],
  ["Took", timeTaken, "number"],
];

function remark(job) {
  return [job.parent && "From an earlier job", job.parameters.method, ...labelsOf(job)].filter(Boolean).join(" · ");
}

export async function jobsPage(visit) {
  const first = [
    el("h2", "No jobs yet"),
    el("p.quiet", "Send a draft genome, or short reads, with Hi-C contacts, and get chromosomes back."),
    el("a.button.primary", { href: "#/new" }, "Start the first job"),
    session.token && earlierJobs(),
  ];
  const title = heading("Jobs", el("a.button.primary", { href: "#/new" }, "New job"));
  return el("div.stack", title, await jobList(visit, "#/jobs", {}, first));
}

/** Filters, which live in the address, and the jobs that match them and `fixed`. */
export async function jobList(visit, address, fixed, empty) {
  const { states } = await jobSchema();
  const option = (state) =>
    el("option", { value: state, selected: state === visit.query.get("state") }, stateName(state));
  const text = (name, placeholder) => el("input", { type: "search", name, placeholder, value: visit.query.get(name) });
  const onsubmit = (event) => {
    event.preventDefault();
    go(`${address}?${new URLSearchParams([...new FormData(event.target)].filter(([, value]) => value.trim()))}`);
  };
  const filters = el(
    "form.row.filters",
    { role: "search", onsubmit },
    field("Search", text("search", "Part of a name or species")),
    field("State", el("select", { name: "state" }, el("option", { value: "" }, "Any"), states.map(option))),
    field("Label", Object.assign(text("label", "key=value"), { pattern: "[^=]+=.+", title: "key=value" })),
    el("button", "Filter"),
  );
  const chosen = Object.fromEntries(["search", "state", "label"].map((name) => [name, visit.query.get(name)]));
  const none = Object.values(chosen).some(Boolean) ? "No job matches these filters." : empty;
  return [filters, await listing(visit, "jobs", { ...chosen, ...fixed }, COLUMNS, none)];
}
