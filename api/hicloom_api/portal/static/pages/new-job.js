import { ApiError, get, path, send, submitter } from "../api.js";
import { choices, controls, lines } from "../controls.js";
import { el } from "../dom.js";
import { entriesIn } from "../entries.js";
import { words } from "../format.js";
import { picker } from "../picker.js";
import { jobSchema } from "../schema.js";
import { settings, submission } from "../submissions.js";
import { card, field, heading } from "../widgets.js";
import { jobTitle, labelsOf } from "./jobs.js";

// These stand in the open. Whatever else the API describes is folded away beneath them.
const MAIN_INPUTS = ["draft", "contacts"];
const READ_INPUTS = ["fragments", "jumps"];
const MAIN_PARAMETERS = ["method", "refine", "chromosomes"];
const DESCRIPTION = { name: "Job name", species: "Species", taxon_id: "Taxon id", biosample: "BioSample" };

export async function newJobPage({ signal, query }) {
  const id = query.get("parent");
  const parent = id && (await get(path`jobs/${id}`, { signal }));
  const reused = "What you leave alone stays as it was, and stages that your changes do not touch are reused.";
  const row = parent?.batch && parent.state !== "COMPLETE" && " The new job takes this one's place in its batch.";
  return el(
    "div.stack.reading",
    heading(parent ? `Run ${jobTitle(parent)} again` : "New job"),
    parent && el("p.quiet", reused, row),
    await submission(`job from ${id}`, async () => describe(await jobSchema(), parent)),
  );
}

function describe(schema, parent) {
  const [files, method, about] = [inputs(schema, parent), parameters(schema, parent), description(schema, parent)];
  const submit = submitter("jobs");
  const prepare = async () => {
    const requested = { parameters: method.read(), ...about.read(), parent: parent?.id };
    await send("POST", "checks/job", { json: { ...requested, inputs: files.read("names") } });
    return async () => `#/jobs/${(await submit({ json: { ...requested, inputs: files.read("references") } })).id}`;
  };
  const title = () => about.title() ?? files.read("names").draft?.[0] ?? "New job";
  return { label: "Start job", content: [files.node, settings(method.node, about.node)], title, prepare };
}

function inputs(schema, parent) {
  const kinds = Object.entries(schema.inputs).map(([role, { description: hint, maxItems }]) => {
    const kept = (parent?.inputs ?? [])
      .filter((input) => input.role === role)
      .map((input, n) => ({ ...input, reference: `parent:${n + 1}`, remark: "kept from the earlier job" }));
    const chosen = picker(words(role), hint, maxItems !== 1, kept);
    const changed = () => JSON.stringify(chosen.references()) !== JSON.stringify(kept.map((file) => file.reference));
    chosen.node.dataset.name = role;
    return { role, zone: chosen.node, chosen, changed };
  });
  const zones = (wanted) => kinds.filter(({ role }) => wanted(role)).map(({ zone }) => zone);
  const [main, reads] = [MAIN_INPUTS, READ_INPUTS].map((roles) => zones((role) => roles.includes(role)));
  const others = zones((role) => ![...MAIN_INPUTS, ...READ_INPUTS].includes(role));
  const assembly = folded(
    "No draft yet? Assemble one from short reads",
    el("p.quiet", "Give the Hi-C reads as FASTQ, under Contacts. Without them, the job ends at the draft."),
    el("div.pair", reads),
  );
  const more = folded("Other kinds of file", el("div.pair", others));
  for (const part of [assembly, more]) part.open = entriesIn(part).length > 0;
  /** The "names" or the "references" of each kind of file that is not as the parent has it. */
  const read = (what) =>
    Object.fromEntries(kinds.filter(({ changed }) => changed()).map(({ role, chosen }) => [role, chosen[what]()]));
  return { node: card("Files", el("div.pair", main), assembly, more), read };
}

function parameters(schema, parent) {
  const { nodes, changed } = controls(schema.parameters, parent?.parameters ?? {}, words, { method: choices });
  const others = Object.keys(nodes)
    .filter((name) => !MAIN_PARAMETERS.includes(name) && !(name in DESCRIPTION))
    .sort();
  const search = el("input", { type: "search", onkeydown: (event) => event.key === "Enter" && event.preventDefault() });
  search.oninput = () => {
    const wanted = words(search.value.replaceAll("-", " ").trim()).toLowerCase();
    for (const name of others)
      nodes[name].hidden = !nodes[name].textContent.toLowerCase().replaceAll("-", " ").includes(wanted);
  };
  const [method, refine, ...small] = MAIN_PARAMETERS.map((name) => nodes[name]);
  const rest = el(
    "div.fields",
    others.map((name) => nodes[name]),
  );
  const more = folded(`${others.length} more parameters`, field("Find a parameter", search), rest);
  return {
    node: card("Scaffolding", method, el("div.fields", small), folded("Steps after the method", refine), more),
    read: changed,
  };
}

function description(schema, parent) {
  const schemas = Object.fromEntries(Object.keys(DESCRIPTION).map((name) => [name, schema.fields[name]]));
  const { nodes, changed } = controls(schemas, parent ?? {}, (name) => DESCRIPTION[name]);
  const labels = el("textarea", { rows: 2, spellcheck: "false" }, parent && labelsOf(parent).join("\n"));
  const removed = Object.keys(parent?.labels ?? {}).map((key) => [key, null]); // unless a line still has the key
  const pair = (line) => {
    const [, key, value] = line.match(/^([^=]*[^=\s])\s*=\s*(.+)$/) ?? [];
    if (!key) throw new ApiError(400, `Write the label "${line}" as key=value.`);
    return [key, value];
  };
  const fields = el("div.fields", Object.values(nodes), field("Labels", labels, "To filter by: one key=value a line."));
  return {
    node: card("Description (optional)", fields),
    read: () => ({ ...changed(), labels: Object.fromEntries([...removed, ...lines(labels).map(pair)]) }),
    title: () => jobTitle({ name: parent?.name, species: parent?.species, ...changed() }),
  };
}

const folded = (title, ...content) => el("details", el("summary", title), el("div.stack", content));
