// The editor's page, which fills the window.

import { get } from "../api.js";
import { el, fill } from "../dom.js";
import { bases, count, plural } from "../format.js";
import { form } from "../widgets.js";
import { COMMANDS, EDITS, QUESTIONS, REDO, UNDO, WHOLE, ZOOM, keyOf } from "./commands.js";
import { gradient, range } from "./contacts.js";
import { confirmFinish, showKeys } from "./dialogs.js";
import { Editor } from "./editor.js";
import { Axis } from "./layout.js";
import { commandButton, sidePanel } from "./panel.js";
import { Session } from "./session.js";

const REMEMBER_MS = 800; // after the view has come to rest, it goes into the address
const ONCE = /^(Shift\+)?([A-Z\d]|Enter|Space)$/; // keys that do not repeat while they are held down

/** `host` has the `title`, any link `back`, the new result's `name`, and `finished`, which is given the job. */
export async function editorPage({ signal, query }, route, host) {
  const loading = get(`${route}/map`, { signal });
  loading.catch(() => {});
  const state = await get(route, { signal, query: { wait: "false" } });
  if (state.unavailable) return unavailable(new Session(route, state, signal), host);

  const on = { change: () => updates.forEach((update) => update()), view: () => showView() };
  const editor = new Editor(route, new Axis(await loading), state, signal, on);
  const { map, session } = editor;
  const buttons = new Map([...EDITS, ...QUESTIONS, UNDO, REDO].map((one) => [one, commandButton(editor, one)]));
  const [saved, banner, search] = [el("span.quiet.saved"), el("p.banner"), searchBox(editor)];
  const [panel, status] = [sidePanel(editor), statusLine(editor)];
  const updates = [
    panel.update,
    () => buttons.forEach((button, command) => (button.disabled = !command.when(editor))),
    () => fill(saved, session.unsaved ? "Saving…" : session.state.revision > 0 && "All edits are saved"),
    () => fill(banner, editor.advice?.preview && "Preview. Enter accepts it, and Space goes back."),
    () => map.canvas.classList.toggle("picking", editor.tool !== null),
  ];
  let remembering;
  const showView = () => {
    status.update();
    clearTimeout(remembering);
    const address = `${location.hash.split("?")[0] || "#"}?view=${[map.x, map.y, map.span].map(Math.round)}`;
    remembering = setTimeout(() => signal.aborted || history.replaceState(history.state, "", address), REMEMBER_MS);
  };

  const finish = async () => host.finished(await session.finish(host.name));
  const node = el(
    "div.editor",
    el(
      "header",
      host.back && el("a", { href: host.back }, "← Job"),
      el("h1", host.title),
      saved,
      buttons.get(UNDO),
      buttons.get(REDO),
      search.node,
      el("button", { onclick: () => showKeys(editor, COMMANDS) }, "Keys", el("kbd", { "aria-hidden": "true" }, "?")),
      el("button.primary", { onclick: () => confirmFinish(editor, finish) }, "Finish"),
    ),
    el(
      "div.tools",
      [EDITS, QUESTIONS].map((group) =>
        el(
          "div",
          group.map((command) => buttons.get(command)),
        ),
      ),
      viewControls(editor),
    ),
    el("div.canvas", map.canvas, banner, status.node),
    panel.node,
  );

  const onKey = (event) => {
    const key = keyOf(event).replace(/^=$/, "+");
    const typing = event.target.closest?.("dialog, input:not([type=checkbox])");
    if (typing || (["Enter", "Space"].includes(key) && event.target.matches?.("button, a, input"))) return;
    const command = COMMANDS.find(({ keys }) => keys.includes(key));
    if (key === "?") showKeys(editor, COMMANDS);
    else if (key === "/") search.input.select();
    else if (!command) return;
    else if (command.when(editor) && !(event.repeat && ONCE.test(key)))
      editor.attempt(() => command.run(editor, command.keys.indexOf(key)));
    event.preventDefault();
  };
  addEventListener("keydown", onKey, { signal });
  addEventListener("focus", () => session.refresh().catch(() => {}), { signal });
  addEventListener("beforeunload", (event) => session.unsaved && event.preventDefault(), { signal });
  const shown = new ResizeObserver(() => {
    shown.disconnect();
    map.canvas.focus();
    const view = query.get("view")?.split(",").map(Number);
    if (view?.length === 3 && view.every(Number.isFinite)) map.show(...view);
    else map.showAll();
  });
  shown.observe(map.canvas);
  on.change();
  session.weigh();
  return node;
}

function unavailable(session, host) {
  const { unavailable: reason, saved_steps: steps } = session.state;
  const kept = steps ? `with your ${plural(steps, "saved step")} applied` : "with the same scaffolds";
  return el(
    "div.card.narrow",
    el("h1", host.title),
    el("p", reason),
    el("p", `A new result ${kept} can be made from its inputs, and opened here. This one stays as it is.`),
    form("Make it", async () => host.finished(await session.finish(host.name))),
  );
}

function searchBox(editor) {
  const input = el("input", {
    type: "search",
    placeholder: "Scaffold or contig  /",
    "aria-label": "Find a scaffold or contig",
  });
  const onsubmit = (event) => {
    event.preventDefault();
    editor.map.canvas.focus();
    editor.attempt(() => editor.search(input.value.trim()));
  };
  input.addEventListener("keydown", ({ key }) => key === "Escape" && editor.map.canvas.focus());
  return { input, node: el("form", { onsubmit, role: "search" }, input) };
}

function viewControls({ map, tiles, axis }) {
  const toggle = (label, owner, name, more) => {
    const onchange = ({ target }) => {
      owner[name] = target.checked;
      map.redraw(true);
    };
    return el("label", more, el("input", { type: "checkbox", checked: owner[name], onchange, ...more }), label);
  };
  const oninput = ({ target }) => {
    map.settings.contrast = 2 ** target.valueAsNumber;
    map.redraw(true);
  };
  const contrast = { type: "range", min: -2, max: 3, step: 0.1, value: 0, "aria-label": "Contrast", title: "Contrast" };
  const none = !axis.low_mapq && { disabled: true, title: "The job has no contacts below its MAPQ floor" };
  return el(
    "div",
    toggle("Balanced", tiles, "balanced"),
    toggle("Low MAPQ", tiles, "lowMapq", none),
    toggle("Boxes", map.settings, "boxes"),
    toggle("Tracks", map.settings, "tracks"),
    el("input", { ...contrast, oninput, onpointerup: () => map.canvas.focus() }),
  );
}

/** Under the map: what the pointer is over, the colours' range, and the zoom. */
function statusLine(editor) {
  const { map, axis } = editor;
  const [place, scale, top] = [el("span.place"), el("span.scale"), el("span")];
  const describe = (view) => {
    const layout = editor.shownLayout;
    const { contig, position } = axis.locus(layout.toAxis(view));
    return `${layout.scaffoldOf(layout.pieceAt(view)).name}, ${contig}:${count(position)}`;
  };
  const zoom = (label, text, work) => el("button.small", { "aria-label": label, onclick: work }, text);
  const update = () => {
    if (map.level === undefined) return;
    const sides = editor.pointer ? [editor.pointer.x, editor.pointer.y] : [];
    fill(
      place,
      sides
        .filter((view) => view >= 0 && view < axis.length)
        .map(describe)
        .join("  ×  "),
    );
    const level = axis.levels[map.level];
    scale.style.background = gradient(map.dark);
    fill(
      top,
      `${count(Number(range(level, map.settings.contrast).top.toPrecision(2)))} in bins of ${bases(level.bin)}`,
    );
  };
  const node = el(
    "footer",
    place,
    "0",
    scale,
    top,
    zoom("Zoom out", "−", () => ZOOM.run(editor, 1)),
    zoom("Zoom in", "+", () => ZOOM.run(editor, 0)),
    zoom("Show the whole map", "All", () => WHOLE.run(editor)),
  );
  return { node, update };
}
