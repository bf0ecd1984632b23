import { ApiError } from "./api.js";
import { el, uniqueId } from "./dom.js";
import { words } from "./format.js";

const STATES = {
  QUEUED: ["warn", "Queued"],
  RUNNING: ["busy", "Running"],
  COMPLETE: ["good", "Complete"],
  EXECUTOR_ERROR: ["bad", "Failed"],
  SYSTEM_ERROR: ["bad", "System error"],
  FAILED: ["bad", "Failed"],
};

export const unfinished = ({ state }) => state === "QUEUED" || state === "RUNNING";
export const stateName = (state) => STATES[state]?.[1] ?? words(state);
export const badge = (state) => el(`span.badge.${STATES[state]?.[0] ?? "idle"}`, stateName(state));
export const card = (title, ...content) => el("section.card", el("h2", title), content);
export const heading = (title, ...aside) => el("div.row.spread", el("h1", title), el("div.row", aside));
export const bar = (value, label) => el("progress", { value, "aria-label": label });

/** Hidden while it holds no text, and read aloud when it is given some. */
export const alertBox = () => el("p.notice.bad", { role: "alert" });

/** `columns` holds [heading, cell of a row, "number"?]. */
export function table(columns, rows) {
  const head = columns.map(([title, , kind]) => el("th", { scope: "col", class: kind }, title));
  const cells = (row) =>
    columns.map(([title, cell, kind]) => el("td", { class: kind, "data-label": title }, cell(row)));
  return el(
    "table",
    el("thead", el("tr", head)),
    el(
      "tbody",
      rows.map((row) => el("tr", cells(row))),
    ),
  );
}

/** [term, value] pairs; those with no value are left out. */
export function facts(pairs) {
  const given = pairs.filter(([, value]) => value != null && value !== "");
  return el(
    "dl.facts",
    given.map(([term, value]) => [el("dt", term), el("dd", value)]),
  );
}

/** [term, figure, remark?]. */
export function tiles(figures) {
  const tile = ([term, figure, remark]) =>
    el("div.card", el("dt", term), el("dd", figure, remark && el("small", remark)));
  return el("dl.tiles", figures.map(tile));
}

export function field(label, control, hint) {
  control.id = uniqueId();
  const remark = hint && el("small", { id: uniqueId() }, hint);
  if (remark) control.setAttribute("aria-describedby", remark.id);
  const caption = el("label", { for: control.id }, label);
  if (control.type !== "checkbox") return el("div.field", caption, control, remark);
  caption.prepend(control);
  return el("div.field", caption, remark);
}

/** Run `work` for a button, one call at a time, with any fault shown in `notice`. */
async function attempt(button, notice, work, worded = (message) => message) {
  if (button.ariaDisabled) return;
  [button.ariaDisabled, notice.textContent] = ["true", worded("")];
  try {
    await work();
  } catch (error) {
    if (error.name === "AbortError") return;
    if (!(error instanceof ApiError)) reportError(error);
    notice.textContent = worded(error.message);
  } finally {
    button.ariaDisabled = null;
  }
}

export function action(label, notice, work) {
  return el("button", { type: "button", onclick: (event) => attempt(event.currentTarget, notice, work) }, label);
}

/** A form that ends in a place for faults and a button. */
export function form(label, work, ...content) {
  const [notice, button] = [alertBox(), el("button.primary", label)];
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(button, notice, work, (message) => pointAt(node, message));
  };
  const node = el("form.stack", { onsubmit }, content, notice, el("div.row", button));
  node.addEventListener("invalid", (event) => reveal(event.target), true);
  return node;
}

/** A browser cannot point at a wrong value that is folded away. */
function reveal(node) {
  for (; node; node = node.parentElement) {
    node.hidden = false;
    if (node.matches("details")) node.open = true;
  }
}

/** `message` with the form's labels for the fields that it names, each of which is opened and marked with its fault. */
export function pointAt(node, message) {
  for (const earlier of node.querySelectorAll(".fault")) earlier.remove();
  return message.replace(/(?<=^|; )(\w+): (.*?)(?=; \w+: |$)/gm, (whole, name, rule) => {
    const named = node.querySelector(`[data-name="${name}"]`);
    if (!named) return whole;
    reveal(named);
    named.append(el("small.fault", rule));
    return `${named.querySelector("label > strong, legend, label:not(.drop)").textContent}: ${rule}`;
  });
}

/** A dialog, with the content `draw(answer)`. It resolves to nothing if it is closed, as it is when its page goes. */
export function ask(title, draw) {
  return new Promise((resolve) => {
    const answer = (value) => (resolve(value), dialog.close());
    const dialog = el("dialog", { "aria-label": title }, card(title, draw(answer)));
    dialog.onclose = () => (resolve(), dialog.remove());
    document.body.append(dialog);
    dialog.showModal();
  });
}

export function confirmed(question, verb) {
  const choice = (selector, label, onclick) => el(selector, { onclick }, label);
  return ask(verb, (answer) => [
    el("p", question),
    el(
      "div.row",
      choice("button", "Go back", () => answer(false)),
      choice("button.primary", verb, () => answer(true)),
    ),
  ]);
}
