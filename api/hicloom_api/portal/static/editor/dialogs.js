// The editor's forms.

import { el } from "../dom.js";
import { plural } from "../format.js";
import { field, form } from "../widgets.js";

const ROLES = ["chromosome", "unlocalised", "unplaced", "haplotig", "foreign"];
const WORD = "[A-Za-z0-9][A-Za-z0-9_.\\-]{0,49}";
const isHaplotype = (tag) => /^hap_?\d+$/i.test(tag);

/** It lies inside the editor, so that it goes when the page does. */
function dialog(editor, title, draw) {
  const close = el("button.small", { type: "button", onclick: () => node.close() }, "Close");
  const content = draw(() => node.close());
  const node = el(
    "dialog",
    { "aria-label": title },
    el("div.card", el("div.row.spread", el("h2", title), close), content),
  );
  node.onclose = () => {
    node.remove();
    editor.map.canvas.focus();
  };
  editor.map.canvas.closest(".editor").append(node);
  node.showModal();
  return node;
}

export function editScaffold(editor) {
  const [{ layout }, { scaffold }] = [editor, editor.stretches[0]];
  const [first, last] = [layout.locus(scaffold.first), layout.locus(scaffold.last)];
  const tagged = scaffold.tags.filter((tag) => !isHaplotype(tag)).join(" ");
  const name = el("input", { value: scaffold.name, required: true, autofocus: true });
  const tags = el("input", { value: tagged, pattern: `[ ,]*(${WORD}([ ,]+${WORD})*[ ,]*)?` });
  const role = el(
    "select",
    ROLES.map((one) => el("option", { selected: one === scaffold.role }, one)),
  );
  const haplotype = el("input", { type: "number", min: 1, max: 999, value: scaffold.haplotype, required: true });
  name.oninput = () => (name.pattern = WORD);
  dialog(editor, scaffold.name, (close) => {
    const save = async () => {
      const [newName, newTags] = [name.value.trim(), tags.value.split(/[ ,]+/).filter(Boolean)];
      const edits = [
        newName !== scaffold.name && { kind: "name", scaffold: first, name: newName },
        newTags.join(" ") !== tagged && { kind: "tag", scaffold: first, tags: newTags },
        role.value !== scaffold.role && { kind: "role", first, last, role: role.value },
        haplotype.valueAsNumber !== scaffold.haplotype && {
          kind: "haplotype",
          first,
          last,
          haplotype: haplotype.valueAsNumber,
        },
      ].filter(Boolean);
      if (edits.length) await editor.session.add(edits);
      close();
    };
    return form(
      "Save",
      save,
      field("Name", name, "Letters, digits, and _ . or -"),
      field("Tags", tags, "X, Y, Z, W or B1 names a chromosome. MT, Pltd, Circular and Linear describe an organelle."),
      el("div.row", field("Role", role), field("Haplotype", haplotype)),
    );
  });
  name.select();
}

export function showKeys(editor, commands) {
  const keys = (names) =>
    names.length > 4 ? [el("kbd", names[0]), "–", el("kbd", names.at(-1))] : names.map((n) => el("kbd", n));
  const mouse =
    "Drag to pan, and scroll to zoom. Click a piece, or a scaffold's name, to select it; Shift-click extends.";
  const rows = [...commands, { keys: ["/"], help: "Find a scaffold or contig" }].map((c) =>
    el("div", el("dt", keys(c.keys)), el("dd", c.help)),
  );
  dialog(editor, "Keys", () => [el("p", mouse), el("dl.keys", rows)]).classList.add("wide");
}

export function interventions({ cuts, breaks, joins, removals }) {
  return `${plural(cuts + breaks, "break")}, ${plural(joins, "join")} and ${plural(removals, "removal")}`;
}

/** `finish` starts the job. */
export function confirmFinish(editor, finish) {
  const { log, counts, places } = editor.session.state;
  const against = log.filter(({ verdict }) => verdict?.support === "contradicted").length;
  const open = editor.axis.places.filter(({ id }) => !places[id]).length;
  dialog(editor, "Finish", () =>
    form(
      "Make the new results",
      finish,
      el("p", `Your ${plural(log.length, "step")} come to ${interventions(counts)}.`),
      against > 0 && el("p.notice.warn", `The contacts contradict ${plural(against, "step")}.`),
      open > 0 && el("p", `The queue still has ${plural(open, "open place")}.`),
      el("p.quiet", "All results are made anew from the edits. This result and its edits stay as they are."),
    ),
  );
}
