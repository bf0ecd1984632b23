// Beside the map: the selection, the last verdict, the model's advice, the queue and the log.

import { el, fill, live } from "../dom.js";
import { bases, count, percent, plural, words } from "../format.js";
import { ACCEPT, CHECK, NEXT, PREVIEW } from "./commands.js";
import { interventions } from "./dialogs.js";

const TONES = { supported: "good", contradicted: "bad", undecided: "idle" };
const MOST_STEPS = 200; // that the log shows
const NOTHING = {
  place: "The model finds nothing better than the layout as it stands.",
  belong: "The model finds no better place for it.",
  tidy: "The model finds no better order.",
  cut: "No place in this piece looks misjoined.",
};

/** The map takes the focus back, so that the keys go on working after a click. */
export function commandButton(editor, command, label = command.label, selector = "button") {
  const onclick = () => {
    editor.map.canvas.focus();
    if (command.when(editor)) editor.attempt(() => command.run(editor, 0));
  };
  const hint = el("kbd", { "aria-hidden": "true" }, command.keys[0]);
  return el(selector, { type: "button", title: command.help, onclick }, label, hint);
}

function verdictBadge(verdict) {
  if (!verdict) return el("span.badge.busy", "Weighing…");
  if (verdict.gain === null)
    return el("span.badge.idle", { title: "Contacts say nothing of such a step" }, "Your call");
  const gain = verdict.gain.toLocaleString("en", {
    signDisplay: "always",
    maximumFractionDigits: +(Math.abs(verdict.gain) < 10),
  });
  const title = `Confidence ${percent(verdict.confidence)}. The figure is the gain in log-likelihood.`;
  return el(`span.badge.${TONES[verdict.support]}`, { title }, `${words(verdict.support)} ${gain}`);
}

function describeSelection({ layout, range, stretches, tool }) {
  if (!range) return null;
  const [[from, to], { scaffold }] = [range, stretches[0]];
  const name =
    from === to ? `${layout.label(from)} (${layout.isReversed(from) ? "−" : "+"})` : plural(to - from + 1, "piece");
  const where =
    stretches.length > 1
      ? plural(stretches.length, "scaffold")
      : [scaffold.name, scaffold.role, ...scaffold.tags].join(" · ");
  const cutIn = tool?.name === "cut" && from === to && layout.locus(from).contig;
  return { name, size: bases(layout.at[to + 1] - layout.at[from]), where, cutIn };
}

export function sidePanel(editor) {
  const act = (work) => () => {
    editor.map.canvas.focus();
    editor.attempt(work);
  };
  const [selection, tool, advice, tabs, list] = ["div", "div", "section.advice", "div.tabs", "ol.entries"].map((s) =>
    el(s),
  );
  const [latest, fault] = [el("p.latest", { role: "status" }), el("p.notice.bad", { role: "alert" })];
  let tab = "queue";
  advice.ariaLabel = "Suggestions";

  const showSelection = live(selection, (chosen) =>
    chosen
      ? [el("strong", chosen.name), ` ${chosen.size}`, el("small", chosen.where)]
      : el("p.quiet", "Click a piece to select it, or press N for the first doubtful place."),
  );

  const exactCut = (contig) => {
    const position = el("input", { type: "number", min: 1, required: true, "aria-label": "Cut after base" });
    const cut = () => editor.edit([{ kind: "cut", after: { contig, position: position.valueAsNumber } }]);
    const onsubmit = (event) => [event.preventDefault(), act(cut)()];
    return el("form.row", { onsubmit }, "Or after base", position, el("button.small", "Cut there"));
  };
  const showTool = live(tool, ([name, turned, contig]) => {
    const move = `Click where it goes${turned ? ", turned" : ""}, or use ← → and Enter. T turns it, and / finds a place.`;
    const cut = "Click the map to cut at the nearest gap or weakest place. Alt-click cuts exactly there.";
    return name && el("div.notice.busy", name === "move" ? move : cut, contig && exactCut(contig));
  });

  const showAdvice = live(advice, ({ title, kind, items, chosen, previewing, isPlace, checked }) => {
    if (!title) return null;
    const option = ({ text, verdict }, n) =>
      el(
        "li",
        el(
          "button",
          { "aria-current": n === chosen && "true", onclick: act(() => editor.choose(n)) },
          text,
          " ",
          verdictBadge(verdict),
        ),
      );
    const button = (command, label, selector = "button.small") => commandButton(editor, command, label, selector);
    return [
      el("h2", title),
      !items && el("p.quiet", "Asking the model…"),
      items && !(items[0]?.verdict.gain > 0) && el("p.quiet", NOTHING[kind]),
      items?.length > 0 && el("ol.entries", items.map(option)),
      el(
        "div.row",
        chosen >= 0 && button(ACCEPT, "Accept", "button.small.primary"),
        items?.length > 0 && button(PREVIEW, previewing ? "Back" : "Preview"),
        isPlace && button(CHECK, checked ? "Reopen" : "Checked"),
      ),
    ];
  });

  const showLatest = live(latest, (step) => step && [verdictBadge(step.verdict), " ", step.text]);
  const showTabs = live(tabs, ([shown, open, steps]) => [
    [
      ["queue", `Queue (${count(open)})`],
      ["log", `Log (${count(steps)})`],
    ].map(([name, label]) =>
      el("button", { "aria-pressed": String(name === shown), onclick: act(() => (tab = name)) }, label),
    ),
    open > 0 && commandButton(editor, NEXT, "Next", "button.small"),
  ]);
  const entry = (current, onclick, ...content) =>
    el("li", el("button", { "aria-current": current && "true", onclick }, content));
  const queue = ({ states, current }) => {
    const { places } = editor.axis;
    if (!places.length) return el("li.quiet", "The model has no doubts about this result. Look at the map too.");
    return places
      .toSorted((a, b) => (a.id in states) - (b.id in states))
      .map((place) => {
        const state = states[place.id] && el("span.badge.idle", words(states[place.id]));
        const figures = `${bases(place.bases)} at stake · ${percent(1 - place.confidence)} likely wrong`;
        return entry(
          place.id === current,
          act(() => editor.open(place)),
          place.text,
          " ",
          state,
          el("small", figures),
        );
      });
  };
  const log = ({ steps, counts }) => [
    el("li.quiet", `${interventions(counts)} so far.`),
    steps.toReversed().map(({ text, at, verdict }) =>
      entry(
        false,
        act(() => editor.goTo(at)),
        text,
        " ",
        verdictBadge(verdict),
      ),
    ),
  ];
  const showList = live(list, (shown) => (shown.steps ? log(shown) : queue(shown)));

  const update = () => {
    const { log: steps, places: states, counts } = editor.session.state;
    const [chosen, { title, kind, items, place, preview, chosen: index }] = [
      describeSelection(editor),
      editor.advice ?? {},
    ];
    fill(fault, editor.fault);
    showSelection(chosen);
    showTool([editor.tool?.name, editor.tool?.turned, chosen?.cutIn]);
    showAdvice({
      title,
      kind,
      items: items?.map(({ text, verdict }) => ({ text, verdict })),
      chosen: index,
      previewing: Boolean(preview),
      isPlace: Boolean(place),
      checked: states[place?.id] === "checked",
    });
    advice.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
    showLatest((!title && steps.at(-1)) || null);
    showTabs([tab, editor.axis.places.filter(({ id }) => !states[id]).length, steps.length]);
    list.ariaLabel = words(tab);
    showList(tab === "log" ? { steps: steps.slice(-MOST_STEPS), counts } : { states, current: editor.place?.id });
  };
  return { node: el("aside", el("div.now", selection, fault, tool, latest), advice, tabs, list), update };
}
