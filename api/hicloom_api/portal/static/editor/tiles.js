// Tiles and tracks from the API. They are on the axis, so no edit makes one stale.

import { send } from "../api.js";

export const [BINS, TRACK_BINS] = [256, 2048];
const KEPT = 600; // tiles of 64 kB
const AT_ONCE = 4; // a browser has six connections to a host, and an edit must not wait for one
const [GATHER_MS, RETRY_MS] = [400, 2000];
const [STEPS, ZERO] = [7, 50]; // a pixel is one byte: so many steps to each doubling, and this for one contact

export const decoded = (code) => (code ? 2 ** ((code - ZERO) / STEPS) : 0);

function encoded(buffer) {
  const [values, codes] = [new DataView(buffer), new Uint8Array(BINS * BINS)];
  for (let n = 0; n < codes.length; n++) {
    const value = values.getFloat32(4 * n, true);
    if (value) codes[n] = Math.min(255, Math.max(1, Math.round(ZERO + STEPS * Math.log2(value))));
  }
  return codes;
}

/** `onChange` is called when something has arrived, with the error if it could not be had. */
export class Tiles {
  #kept = new Map();
  #loading = new Set();
  #wanted = new Set();
  #telling = 0;

  constructor(route, signal, onChange) {
    Object.assign(this, { route, signal, onChange, balanced: true, lowMapq: false });
  }

  /** Whether all that the last drawing wanted has arrived. */
  get complete() {
    return this.#wanted.size === 0;
  }

  /** Each drawing asks anew, so that tiles which have left the view are not fetched. */
  begin() {
    this.#wanted.clear();
  }

  /** Only `row <= column` is fetched. */
  tile(level, row, column, fetch = true) {
    return this.#get(`tiles/${level}/${row}/${column}?balanced=${this.balanced}&low_mapq=${this.lowMapq}`, fetch);
  }

  tracks(level, column, fetch = true) {
    return this.#get(`tracks/${level}/${column}`, fetch);
  }

  #get(name, fetch) {
    const found = this.#kept.get(name);
    if (found) {
      this.#kept.delete(name);
      this.#kept.set(name, found);
    } else if (fetch) {
      this.#wanted.add(name);
      this.#next();
    }
    return found;
  }

  /** Tiles that arrive close together are drawn together. */
  #arrived(name) {
    const tell = () => {
      clearTimeout(this.#telling);
      this.#telling = 0;
      this.onChange();
    };
    if (!this.#wanted.has(name)) return;
    if ([...this.#wanted].every((other) => this.#kept.has(other))) tell();
    else this.#telling ||= setTimeout(tell, GATHER_MS);
  }

  #next() {
    for (const name of this.#wanted) {
      if (this.#loading.size >= AT_ONCE || this.signal.aborted) return;
      if (!this.#loading.has(name) && !this.#kept.has(name)) this.#load(name);
    }
  }

  async #load(name) {
    this.#loading.add(name);
    try {
      const response = await send("GET", `${this.route}/${name}`, { signal: this.signal });
      const isTile = name.startsWith("tiles");
      this.#kept.set(name, isTile ? encoded(await response.arrayBuffer()) : (await response.json()).tracks);
      if (this.#kept.size > KEPT) this.#kept.delete(this.#kept.keys().next().value);
      this.#arrived(name);
    } catch (error) {
      if (this.signal.aborted) return;
      this.onChange(error);
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
    this.#loading.delete(name);
    this.#next();
  }
}
