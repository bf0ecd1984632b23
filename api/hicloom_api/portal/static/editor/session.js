// The edits as the server has them. Changes are sent one at a time, each for the revision that the last one left.

import { get, hex, post, send } from "../api.js";

const TRIES = 3;
const RETRY_MS = 700;

export class Session {
  #turn = Promise.resolve();
  #weighing = false;
  #refused = null;
  unsaved = 0;

  /** `onChange` is called when `state` has changed, and `onFault` if the verdicts cannot be had. */
  constructor(route, state, signal, onChange, onFault) {
    Object.assign(this, { route, state, signal, onChange, onFault });
  }

  /** Resolves when no change is under way. */
  get settled() {
    return this.#turn;
  }

  add(edits, place) {
    return this.#change("steps", { edits, place });
  }

  undo() {
    return this.#change("undo");
  }

  redo() {
    return this.#change("redo");
  }

  mark(place, checked) {
    return this.#inTurn(async () => {
      const response = await send("PUT", `${this.route}/places/${place}`, { json: { checked } });
      this.#take(await response.json());
    });
  }

  async suggest(question, signal) {
    await this.#turn;
    const json = { revision: this.state.revision, question };
    return (await this.#unlessStale(() => post(`${this.route}/suggestions`, { json, signal }))).items;
  }

  finish(name) {
    return this.#inTurn(() => this.#post("finish", { name }));
  }

  /** Take up what another tab has done. */
  async refresh() {
    if (this.unsaved) return;
    const state = await get(this.route, { query: { wait: "false" }, signal: this.signal });
    if (!this.unsaved) this.#take(state);
  }

  /** Fetch the verdicts that are missing. The map does not wait for them. */
  async weigh() {
    if (this.#weighing) return;
    this.#weighing = true;
    try {
      while (this.state.log.some(({ verdict }) => !verdict)) {
        const state = await get(this.route, { signal: this.signal });
        await this.#turn;
        this.#take(state);
      }
    } catch (error) {
      if (!this.signal.aborted) this.onFault(error);
    } finally {
      this.#weighing = false;
    }
  }

  #take(state) {
    if (state.revision < this.state.revision) return;
    this.state = state;
    this.onChange();
    this.weigh();
  }

  #change(action, body) {
    return this.#inTurn(async () => this.#take(await this.#post(action, body, { wait: "false" })));
  }

  /** What waits behind a change that is refused as stale was meant for the same old layout, and is dropped too. */
  #inTurn(work) {
    const refused = this.#refused;
    this.unsaved++;
    const done = this.#turn
      .then(() => (this.#refused === refused ? work() : Promise.reject(this.#refused)))
      .finally(() => this.unsaved--);
    this.#turn = done.catch(() => {});
    return done;
  }

  /** Its key makes a request safe to send again when the response was lost. */
  #post(action, body, query) {
    const json = { revision: this.state.revision, ...body };
    const headers = { "Idempotency-Key": hex(crypto.getRandomValues(new Uint8Array(16))) };
    return this.#unlessStale(async () => {
      for (let tries = 1; ; tries++) {
        try {
          return await post(`${this.route}/${action}`, { json, headers, query });
        } catch (error) {
          if (!error.passing || tries === TRIES) throw error;
          await new Promise((resolve) => setTimeout(resolve, RETRY_MS * tries));
        }
      }
    });
  }

  async #unlessStale(request) {
    const { revision } = this.state;
    try {
      return await request();
    } catch (error) {
      if (error.status !== 409) throw error;
      this.#take(await get(this.route, { query: { wait: "false" } }));
      if (this.state.revision !== revision) {
        error.message =
          "The edits were changed in another tab or program, so that was not done. The map now shows them.";
        this.#refused = error;
      }
      throw error;
    }
  }
}
