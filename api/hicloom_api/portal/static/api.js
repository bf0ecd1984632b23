// The public REST API, and the token that goes with each request.

const ROOT = new URL("..", import.meta.url);
const TOKEN = "hicloom.token";

export class ApiError extends Error {
  /** `status` is 0 if nothing answered. */
  constructor(status, message) {
    super(message);
    this.status = status;
  }

  /** Whether the same request may succeed later. */
  get passing() {
    return [0, 408, 429].includes(this.status) || (this.status >= 500 && this.status !== 507);
  }
}

/** The token lasts as long as the tab. `onExpired` is called when the server refuses it. */
export const session = {
  onExpired: () => {},
  get token() {
    return sessionStorage.getItem(TOKEN);
  },
  begin: (token) => sessionStorage.setItem(TOKEN, token),
  end: () => sessionStorage.clear(),
};

/** A path under /v1, with each value escaped: path`jobs/${id}`. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

/** A signed link, which the API may give relative to its own address. */
export const absolute = (link) => new URL(link, ROOT).href;

export function describeFault({ file, line, cause, remedy }) {
  const place = [file, line && `line ${line}`].filter(Boolean).join(", ");
  return `${place && `${place}: `}${cause.replace(/\.?$/, ".")} ${remedy ?? ""}`.trim();
}

/** `fetch` that throws an ApiError, in the problem document's words, for anything but success. */
export async function reach(url, options = {}) {
  const response = await fetch(url, options).catch((error) => {
    throw error.name === "AbortError" ? error : new ApiError(0, `${new URL(url).host} could not be reached.`);
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const faults = problem.errors?.map(describeFault).join("\n");
  throw new ApiError(response.status, faults || problem.detail || `The server answered ${response.status}.`);
}

export async function send(
  method,
  route,
  { query = {}, json, body, headers = {}, signal, token = session.token } = {},
) {
  const url = new URL(`v1/${route}`, ROOT);
  for (const [name, value] of Object.entries(query)) if (value) url.searchParams.set(name, value);
  headers = { Accept: "application/json", ...headers };
  if (token) headers.Authorization = `Bearer ${token}`;
  if (json) [headers["Content-Type"], body] = ["application/json", JSON.stringify(json)];
  try {
    return await reach(url, { method, headers, body, signal });
  } catch (error) {
    if (error.status === 401 && token === session.token) session.onExpired();
    throw error;
  }
}

export const get = async (route, options) => (await send("GET", route, options)).json();
export const post = async (route, options) => (await send("POST", route, options)).json();

/** Each page of a list, fetched when the one before has been dealt with. */
export async function* pages(route, options = {}) {
  const query = { ...options.query };
  do {
    const page = await get(route, { ...options, query });
    yield page.items;
    query.page_token = page.next_page_token;
  } while (query.page_token);
}

export async function all(route, options) {
  const items = [];
  for await (const some of pages(route, options)) items.push(...some);
  return items;
}

/** A function that posts requests. The same one sent again, after a response was lost, makes no second job. */
export function submitter(route) {
  let last, key;
  return (options) => {
    const requested = JSON.stringify(options.json);
    if (requested !== last) [last, key] = [requested, hex(crypto.getRandomValues(new Uint8Array(16)))];
    return post(route, { ...options, headers: { "Idempotency-Key": key } });
  };
}

export const hex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
