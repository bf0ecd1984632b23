// Everything that a key or a button does. `keys` are as `keyOf` spells them.

import { ApiError } from "../api.js";
import { editScaffold } from "./dialogs.js";

const PAN = 120; // pixels
const ARROWS = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", Escape: "Esc", " ": "Space" };

export function keyOf({ key, ctrlKey, metaKey, altKey, shiftKey }) {
  const shifted = shiftKey && /^([a-z]|\w{2,})$/i.test(key);
  const name = ARROWS[key] ?? (key.length === 1 ? key.toUpperCase() : key);
  return [(ctrlKey || metaKey) && "Ctrl", altKey && "Alt", shifted && "Shift", name].filter(Boolean).join("+");
}

const selected = (editor) => editor.selection !== null;
const single = (editor) => editor.stretches.length === 1;
const advised = (editor) => editor.advice?.items?.length > 0;
const has = (steps) => (editor) => editor.session.state[steps] > 0;
const acceptable = ({ tool, advice, session }) => !session.unsaved && (tool?.name === "move" || advice?.chosen >= 0);
const forEach = (editor, fields) => editor.edit(editor.stretches.map(({ ends }) => ({ ...fields, ...ends })));
const setAside = (role) => (editor) => forEach(editor, { kind: "role", role });

function askAbout(title, kind) {
  return (editor) => {
    editor.dismiss();
    return editor.ask(title, { kind, ...editor.stretches[0].ends });
  };
}

function cut(editor) {
  const [held, range] = [editor.tool?.name === "cut", editor.range];
  editor.dismiss();
  if (held) return;
  editor.tool = { name: "cut" };
  if (range?.[0] !== range?.[1] || !range) return;
  const piece = range[0];
  return editor.ask(`The best cuts in ${editor.layout.label(piece)}`, { kind: "cut", at: editor.layout.locus(piece) });
}

function move(editor) {
  const held = editor.tool?.name === "move";
  editor.dismiss();
  if (!held) editor.tool = { name: "move", slot: 2 * editor.range[1] + 1, turned: false };
}

function turn(editor) {
  if (editor.tool?.name === "move") editor.tool.turned = !editor.tool.turned;
  else return forEach(editor, { kind: "turn" });
}

function split(editor, before) {
  const [{ layout }, piece] = [editor, before ? editor.range[0] - 1 : editor.range[1]];
  if (layout.owner[piece] !== layout.owner[piece + 1]) throw new ApiError(422, "The scaffold ends there already.");
  return editor.edit([{ kind: "split", after: layout.locus(piece) }]);
}

function join(editor) {
  const { layout, stretches, range } = editor;
  const next = layout.scaffolds[layout.owner[range[1]] + 1];
  const rights = stretches.length > 1 ? stretches.slice(1).map(({ scaffold }) => scaffold) : next ? [next] : [];
  if (!rights.length) throw new ApiError(422, "No scaffold follows this one.");
  return editor.edit(
    rights.map(({ first }) => ({ kind: "join", left: stretches[0].ends.first, right: layout.locus(first) })),
  );
}

/** A scaffold that lies in no chromosome goes with the one that the model would put it in. */
async function unlocalise(editor) {
  const [{ layout, axis }, edits] = [editor, []];
  const isChromosome = (locus) => layout.scaffoldOf(layout.pieceHolding(axis.find(locus))).role === "chromosome";
  for (const { scaffold, whole, ends } of editor.stretches) {
    const edit = { kind: "role", role: "unlocalised", ...ends };
    if (!scaffold.host && (whole || scaffold.role !== "chromosome")) {
      const places = await editor.session.suggest({ kind: "belong", ...ends });
      edit.host = places.map(({ edits: [{ to }] }) => to).find((to) => to && isChromosome(to));
      if (!edit.host) throw new ApiError(422, `No chromosome stands out for ${scaffold.name}. Move it into one first.`);
    }
    edits.push(edit);
  }
  return editor.edit(edits);
}

function selectScaffold(editor) {
  const [{ layout }, [from, to]] = [editor, editor.range];
  editor.dismiss();
  editor.select(layout.scaffoldOf(from).first, layout.scaffoldOf(to).last);
}

async function check(editor) {
  const checked = editor.session.state.places[editor.place.id] !== "checked";
  await editor.session.mark(editor.place.id, checked);
  if (checked) await editor.openNext(1);
}

/** The place that a step under way settles must not be opened again. */
async function openNext(editor, back) {
  if (editor.session.unsaved) await editor.session.settled;
  return editor.openNext(back ? -1 : 1);
}

function enter(editor) {
  return editor.tool?.name === "move" ? editor.drop() : editor.accept();
}

function escape(editor) {
  if (editor.tool || editor.advice) editor.dismiss();
  else editor.selection = null;
}

function togglePreview(editor) {
  if (editor.advice.preview) editor.preview(false);
  else editor.choose(editor.advice.chosen);
}

function coarsen(editor, by) {
  const { settings } = editor.map;
  settings.coarser = Math.min(Math.max(settings.coarser + by, -3), 4);
  editor.map.redraw(true);
}

/** A command runs as `run(editor, the number of the key that was pressed)`, if `when` allows it. */
const command = (keys, label, help, when, run) => ({ keys, label, help, when: when ?? (() => true), run });

export const EDITS = [
  command(["C"], "Cut", "Cut a contig at a gap or at the model's best place", null, cut),
  command(["M"], "Move", "Move the selection to a place that you pick", selected, move),
  command(["T"], "Turn", "Turn the selection round", selected, turn),
  command(["S", "Shift+S"], "Split", "Split the scaffold after, or before, the selection", selected, split),
  command(["J"], "Join", "Join the selected scaffolds, or this one and the next", selected, join),
  command(["O"], "Take out", "Make the selection a scaffold of its own", selected, (e) => forEach(e, { kind: "move" })),
  command(["U"], "Unlocalise", "Keep it with its chromosome, at no known place", selected, unlocalise),
  command(["H"], "Haplotig", "Set it aside as a haplotig", selected, setAside("haplotig")),
  command(["F"], "Foreign", "Set it aside as foreign", selected, setAside("foreign")),
  command(["E"], "Name, tag…", "Change the scaffold's name, tags, role or haplotype", single, editScaffold),
];
export const QUESTIONS = [
  command(["B"], "Belongs where?", "Where does this belong?", single, askAbout("Where does this belong?", "belong")),
  command(["Y"], "Tidy", "Rearrange the selection, and leave the rest", single, askAbout("Tidy the selection", "tidy")),
];
export const UNDO = command(["Ctrl+Z"], "Undo", "Undo", has("saved_steps"), (e) => e.session.undo());
export const REDO = command(["Ctrl+Shift+Z", "Ctrl+Y"], "Redo", "Redo", has("undone_steps"), (e) => e.session.redo());
export const NEXT = command(["N", "P"], "Next", "Open the queue's next place, or the one before", null, openNext);
export const CHECK = command(
  ["K"],
  "Checked",
  "Mark the place as checked, and open the next",
  (e) => e.advice?.place,
  check,
);
export const PREVIEW = command(["Space"], "Preview", "Show the suggestion on the map, or stop", advised, togglePreview);
export const ACCEPT = command(["Enter"], "Accept", "Accept the suggestion, or end the move", acceptable, enter);
export const ZOOM = command(["+", "-"], "Zoom", "Zoom in or out", null, (e, n) => e.map.zoom(n ? 0.5 : 2));
export const WHOLE = command(["0"], "All", "Show the whole map", null, (e) => e.map.showAll());

const PANS = [
  [-PAN, 0],
  [PAN, 0],
  [0, -PAN],
  [0, PAN],
];
export const COMMANDS = [
  command(["←", "→"], "", "Select the piece before or after", null, (e, n) => e.step(n ? 1 : -1, false)),
  command(["Shift+←", "Shift+→"], "", "Extend the selection", null, (e, n) => e.step(n ? 1 : -1, true)),
  command(["A"], "", "Select the whole scaffold", selected, selectScaffold),
  command(["Esc"], "", "Put the tool away, or select nothing", null, escape),
  ...EDITS,
  command([..."123456789"], "", "Put the selection in that haplotype", selected, (e, n) =>
    forEach(e, { kind: "haplotype", haplotype: n + 1 }),
  ),
  UNDO,
  REDO,
  ...QUESTIONS,
  NEXT,
  CHECK,
  command(["↑", "↓"], "", "Preview another suggestion", advised, (e, n) => e.choose(e.advice.chosen + (n ? 1 : -1))),
  PREVIEW,
  ACCEPT,
  ZOOM,
  WHOLE,
  command(["Z"], "", "Zoom to the selection", selected, (e) => e.zoomToSelection()),
  command(["Ctrl+←", "Ctrl+→", "Ctrl+↑", "Ctrl+↓"], "", "Pan", null, (e, n) => e.map.pan(...PANS[n])),
  command(["[", "]"], "", "Use finer or coarser bins", null, (e, n) => coarsen(e, n ? 1 : -1)),
];
