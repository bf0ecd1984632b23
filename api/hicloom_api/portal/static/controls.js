// A form control for a JSON Schema. Each is {node, read}, and `read` gives null for an empty control.

import { el, prose, uniqueId } from "./dom.js";
import { field } from "./widgets.js";

export const lines = (area) =>
  area.value
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);

function control(label, schema, value) {
  if (schema.items?.enum) return choices(label, schema, value);
  const [input, read, remark = ""] = editor(schema, value);
  return { node: field(label, input, prose(`${schema.description ?? ""} ${remark}`.trim())), read };
}

/** Radio buttons, or for a list check boxes, whose values keep the order in which they were ticked. */
export function choices(label, schema, value) {
  const [many, name] = [schema.type === "array", uniqueId()];
  let chosen = many ? [...(value ?? [])] : value;
  const order = el("small");
  const showOrder = () => (order.textContent = many && chosen.length > 1 ? `Order: ${chosen.join(", ")}` : "");
  const options = (schema.items ?? schema).enum.map((option) => {
    const onchange = ({ target }) => {
      chosen = many ? chosen.filter((other) => other !== option).concat(target.checked ? [option] : []) : option;
      showOrder();
    };
    const checked = [chosen].flat().includes(option);
    return el("label.choice", el("input", { type: many ? "checkbox" : "radio", name, checked, onchange }), option);
  });
  showOrder();
  const body = el("div.field", el("div.row", options), el("small", prose(schema.description)), order);
  return { node: el("fieldset", el("legend", label), body), read: () => chosen };
}

function editor(schema, value) {
  if (schema.type === "boolean") {
    const box = el("input", { type: "checkbox", checked: value === true });
    return [box, () => box.checked];
  }
  if (schema.enum) {
    const options = schema.default == null ? [null, ...schema.enum] : schema.enum;
    const menu = el(
      "select",
      options.map((option) => el("option", { selected: option === value }, option ?? "Not set")),
    );
    return [menu, () => options[menu.selectedIndex]];
  }
  if (schema.type === "array") {
    const area = el("textarea", { rows: 2, spellcheck: "false" }, value?.join("\n"));
    return [area, () => lines(area).map((line) => typed(schema.items, line)), "One a line."];
  }
  const limits = { min: schema.minimum, max: schema.maximum, step: schema.type === "integer" ? 1 : "any" };
  const kind = schema.type === "string" ? { type: "text", maxlength: schema.maxLength } : { type: "number", ...limits };
  const input = el("input", { ...kind, value, placeholder: schema.default });
  return [input, () => (input.value.trim() ? typed(schema, input.value.trim()) : (schema.default ?? null))];
}

/** What is not a number is sent as typed, for the server to name in its answer. */
function typed(schema, text) {
  return schema.type === "string" || !Number.isFinite(Number(text)) ? text : Number(text);
}

/**
 * Controls for `schemas`, starting from `given` or else the defaults. `make` may replace `control` for some names.
 * `changed()` gives only what the user altered, so that the defaults stay with the server.
 */
export function controls(schemas, given, label, make = {}) {
  const start = (name) => (name in given ? given[name] : (schemas[name].default ?? null));
  const made = Object.keys(schemas).map((name) => [
    name,
    (make[name] ?? control)(label(name), schemas[name], start(name)),
  ]);
  for (const [name, { node }] of made) node.dataset.name = name;
  const altered = ([name, value]) => JSON.stringify(value) !== JSON.stringify(start(name));
  return {
    nodes: Object.fromEntries(made.map(([name, { node }]) => [name, node])),
    changed: () => Object.fromEntries(made.map(([name, { read }]) => [name, read()]).filter(altered)),
  };
}
