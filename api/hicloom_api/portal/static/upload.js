// Resumable uploads. Parts go to signed links, so they reach S3 without passing through the API.

import { ApiError, absolute, get, hex, pages, path, post } from "./api.js";
import { pause } from "./polling.js";

const AT_ONCE = 3; // parts of one file in flight; a browser opens six connections to a host
const TRIES = 5; // in a row, with no part arriving
const HASH_UP_TO = 64 * 2 ** 20; // a browser hashes only what it holds in memory whole
const NO_ROOM = "The server's disk has no room for this. Delete jobs or uploads, or tell the operator.";
const FILES_AT_ONCE = 3; // a batch may have thousands, and each small one is held in memory for its checksum

let running = 0;
const queue = [];
export const isUploading = () => running > 0;

/** Send `file`, calling `onProgress` with the bytes that have gone. Resolves to the upload's id. */
export async function upload(file, signal, onProgress) {
  if (++running > FILES_AT_ONCE) await new Promise((resolve) => queue.push(resolve));
  try {
    signal.throwIfAborted();
    const { id, state } = await begin(file, signal);
    for (let done = state === "COMPLETE", faults = 0; !done;) {
      try {
        // 409 says that it is complete already: the answer to an earlier try was lost.
        await sendParts(id, file, signal, onProgress, () => (faults = 0)).catch(except(409));
        done = await post(path`uploads/${id}/complete`, { signal });
      } catch (error) {
        if (error.status === 0) await readable(file);
        if (!error.passing || ++faults === TRIES) throw error;
        await pause(500 * 2 ** faults);
      }
    }
    return id;
  } finally {
    running -= 1;
    queue.shift()?.();
  }
}

/** A browser will not read a file that was saved again after it was chosen, and reports that as a network's fault. */
export function readable(file, read = () => file.slice(0, 1).arrayBuffer()) {
  return read().catch(() => {
    throw new ApiError(400, `${file.name} has changed or moved since it was chosen, or is a folder. Choose it again.`);
  });
}

/** The server knows a small file by its checksum. A large one is known to this tab by its name, size and time. */
async function begin(file, signal) {
  const requested = { name: file.name, size: file.size };
  if (file.size <= HASH_UP_TO && crypto.subtle) {
    const bytes = await readable(file, () => file.arrayBuffer());
    requested.sha256 = hex(new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)));
    return post("uploads", { json: requested, signal });
  }
  await readable(file);
  const key = JSON.stringify([file.name, file.size, file.lastModified]);
  const known = sessionStorage.getItem(key);
  const earlier = known && (await get(path`uploads/${known}`, { signal }).catch(except(404)));
  const begun = earlier || (await post("uploads", { json: requested, signal }));
  sessionStorage.setItem(key, begun.id);
  return begun;
}

const except = (status) => (error) => (error.status === status ? null : Promise.reject(error));

async function sendParts(id, file, signal, onProgress, onPart) {
  const sent = new Map();
  let total = 0;
  const report = (part, bytes) => {
    total += bytes - (sent.get(part) ?? 0);
    sent.set(part, bytes);
    onProgress(total);
  };
  for await (const parts of pages(path`uploads/${id}/parts`, { signal })) {
    for (const part of parts) if (part.received) report(part, part.size);
    const waiting = parts.filter((part) => !part.received);
    const lane = async () => {
      for (let part; (part = waiting.shift()); onPart()) {
        await put(part.url, file.slice(part.offset, part.offset + part.size), signal, (bytes) => report(part, bytes));
      }
    };
    const lanes = await Promise.allSettled(Array.from({ length: AT_ONCE }, lane));
    for (const { reason } of lanes) if (reason) throw reason;
  }
}

/** `fetch` reports no progress of a request's body. Any refusal but a full disk may pass: links expire. */
function put(link, bytes, signal, onProgress) {
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const [request, url] = [new XMLHttpRequest(), new URL(absolute(link))];
    const abort = () => request.abort();
    signal.addEventListener("abort", abort);
    request.upload.onprogress = (event) => onProgress(event.loaded);
    request.onloadend = () => {
      signal.removeEventListener("abort", abort);
      if (request.status >= 200 && request.status < 300) return resolve();
      if (request.status === 507) return reject(new ApiError(507, NO_ROOM));
      const cause = request.status ? `answered ${request.status}` : "could not be reached, or does not allow this page";
      reject(signal.aborted ? signal.reason : new ApiError(0, `${url.host} ${cause}.`));
    };
    request.open("PUT", url);
    request.send(bytes);
  });
}
