// What a job takes, read from the OpenAPI document, so that a new method or parameter needs no change here.

import { get } from "./api.js";

let document;

/** {inputs, parameters, fields}: each a map from a name to its JSON Schema, and the states that a job may be in. */
export async function jobSchema() {
  document ??= await get("openapi.json");
  const requested = resolve(document.paths["/v1/jobs"].post.requestBody.content["application/json"].schema);
  const { inputs, parameters, ...fields } = members(requested);
  const states = members(document.components.schemas.Job).state.enum;
  return { inputs: members(inputs), parameters: members(parameters), fields, states };
}

function members(schema) {
  return Object.fromEntries(Object.entries(schema.properties).map(([name, member]) => [name, resolve(member)]));
}

/** Follows references, reads "X or null" as X, and a constant as a choice of one. */
function resolve({ $ref, anyOf, ...schema }) {
  const inner = $ref ? document.components.schemas[$ref.split("/").pop()] : anyOf?.find(({ type }) => type !== "null");
  if (schema.items) schema.items = resolve(schema.items);
  if ("const" in schema) schema.enum = [schema.const];
  return inner ? { ...resolve(inner), ...schema } : schema;
}
