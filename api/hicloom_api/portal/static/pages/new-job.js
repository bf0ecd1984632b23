import { ApiError, get, path, submitter } from "../api.js";
import { choices, controls, lines } from "../controls.js";
import { el } from "../dom.js";
import { words } from "../format.js";
import { picker } from "../picker.js";
import { go } from "../router.js";
import { jobSchema } from "../schema.js";
import { card, field, form, heading } from "../widgets.js";
import { jobTitle } from "./jobs.js";

// These stand in the open. Whatever else the API describes is folded away beneath them.
const MAIN_INPUTS = ["draft", "contacts"];
const READ_INPUTS = ["fragments", "jumps"];
const MAIN_PARAMETERS = ["method", "refine", "chromosomes"];
const DESCRIPTION = { name: "Job name", species: "Species", taxon_id: "Taxon id", biosample: "BioSample" };

/** Forms that were begun, by parent. They outlive a visit, so that uploads go on while other pages are read. */
const begun = new Map();

export async function newJobPage({ signal, query }) {
  const id = query.get("parent");
  if (!begun.has(id)) {
    const parent = id && (await get(path`jobs/${id}`, { signal }));
    begun.set(
      id,
      jobForm(await jobSchema(), parent, () => begun.delete(id)),
    );
  }
  return begun.get(id);
}

function jobForm(schema, parent, onSent) {
  const [files, method, about] = [inputs(schema, parent), parameters(schema, parent), description(schema, parent)];
  const submit = submitter("jobs");
  const start = async (button) => {
    about.read();
    button.textContent = "Starts when the uploads finish…";
    const requested = { inputs: await files.read(), parameters: method.read(), ...about.read(), parent: parent?.id };
    const job = await submit({ json: requested });
    onSent();
    if (page.isConnected) go(`#/jobs/${job.id}`);
  };
  const page = el(
    "div.stack.reading",
    heading(parent ? `Run ${jobTitle(parent)} again` : "New job"),
    parent &&
      el("p.quiet", "What you leave alone stays as it was, and stages that your changes do not touch are reused."),
    form("Start job", start, files.node, method.node, about.node),
  );
  return page;
}

function inputs(schema, parent) {
  const kinds = Object.entries(schema.inputs).map(([role, { description: hint, maxItems }]) => {
    const kept = parent?.inputs.filter((input) => input.role === role).map((input) => input.name);
    const chosen = picker(
      words(role),
      kept?.length ? `Kept unless replaced: ${kept.join(", ")}` : hint,
      maxItems !== 1,
    );
    const inPlace = el("textarea", { rows: 1, spellcheck: "false" });
    const read = async () => [...(await chosen.ids()), ...lines(inPlace)];
    return { role, zone: chosen.node, inPlace: field(`${words(role)} in place`, inPlace), read };
  });
  const zones = (wanted) => kinds.filter(({ role }) => wanted(role)).map(({ zone }) => zone);
  const [main, reads] = [MAIN_INPUTS, READ_INPUTS].map((roles) => zones((role) => roles.includes(role)));
  const others = zones((role) => ![...MAIN_INPUTS, ...READ_INPUTS].includes(role));
  const assembly = folded(
    "No draft yet? Assemble one from short reads",
    el("p.quiet", "Give the Hi-C reads as FASTQ, under Contacts. Without them, the job ends at the draft."),
    el("div.pair", reads),
  );
  assembly.open = Boolean(parent?.inputs.some(({ role }) => READ_INPUTS.includes(role)));
  const node = card(
    "Files",
    el("div.pair", main),
    assembly,
    folded("Other kinds of file", el("div.pair", others)),
    folded(
      "Files that are already on the server",
      el("p.quiet", "One s3:// URL or absolute path a line, inside the places that the operator allows."),
      el(
        "div.pair",
        kinds.map(({ inPlace }) => inPlace),
      ),
    ),
  );
  const read = async () => {
    const given = await Promise.all(kinds.map(async (kind) => [kind.role, await kind.read()]));
    return Object.fromEntries(given.filter(([, names]) => names.length));
  };
  return { node, read };
}

function parameters(schema, parent) {
  const { nodes, changed } = controls(schema.parameters, parent?.parameters ?? {}, words, { method: choices });
  const others = Object.keys(nodes)
    .filter((name) => !MAIN_PARAMETERS.includes(name))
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
  const labels = el("textarea", { rows: 2, spellcheck: "false" });
  const pair = (line) => {
    const [, key, value] = line.match(/^([^=]*[^=\s])\s*=\s*(.+)$/) ?? [];
    if (!key) throw new ApiError(400, `Write the label "${line}" as key=value.`);
    return [key, value];
  };
  const fields = el("div.fields", Object.values(nodes), field("Labels", labels, "To filter by: one key=value a line."));
  return {
    node: card("Description (optional)", fields),
    read: () => ({ ...changed(), labels: Object.fromEntries(lines(labels).map(pair)) }),
  };
}

const folded = (title, ...content) => el("details", el("summary", title), el("div.stack", content));
