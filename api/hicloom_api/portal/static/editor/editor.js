// What the curator is doing: the selection, the tool in hand, and the model's advice that is on show.

import { ApiError } from "../api.js";
import { Layout } from "./layout.js";
import { ContactMap } from "./map.js";
import { Session } from "./session.js";
import { Tiles } from "./tiles.js";

const SNAP_PIXELS = 10;
const LEAST_SPAN = 60_000; // bases, when the map goes to a place

/**
 * `selection` holds the axis's bases `anchor` and `head`, so that it follows its pieces through edits.
 * `tool` is {name: "cut"} or {name: "move", slot, turned}; slot 2n lies before piece n and 2n + 1 after it.
 * `advice` has a `title`, the `items` once they have come, the one `chosen`, and its layout while it is a `preview`.
 */
export class Editor {
  selection = null;
  tool = null;
  advice = null;
  pointer = null;
  place = null;
  fault = "";
  #asking = new AbortController();

  /** `on.change` is called when anything but the view has changed, and `on.view` when that has. */
  constructor(route, axis, state, signal, on) {
    Object.assign(this, { axis, on, revision: state.revision, layout: new Layout(axis, state.layout) });
    const failed = (error) => this.tell(error.message);
    this.session = new Session(route, state, signal, () => this.#takeState(), failed);
    this.tiles = new Tiles(route, signal, (error) => (error ? failed(error) : this.map.redraw(true)));
    const events = { click: this.#click.bind(this), hover: this.#hover.bind(this), drawn: on.view };
    this.map = new ContactMap(axis, this.tiles, () => this.#shown(), events, signal);
    signal.addEventListener("abort", () => this.#asking.abort());
  }

  get shownLayout() {
    return this.advice?.preview ?? this.layout;
  }

  /** The first and last selected pieces. */
  get range() {
    return this.selection && rangeOf(this.layout, this.selection.anchor, this.selection.head);
  }

  /** The selection, scaffold by scaffold, with `first` and `last` as edits name them. */
  get stretches() {
    if (!this.selection) return [];
    const [{ layout }, [from, to]] = [this, this.range];
    return layout.scaffolds.slice(layout.owner[from], layout.owner[to] + 1).map((scaffold) => {
      const [first, last] = [Math.max(from, scaffold.first), Math.min(to, scaffold.last)];
      const whole = first === scaffold.first && last === scaffold.last;
      return { scaffold, whole, ends: { first: layout.locus(first), last: layout.locus(last) } };
    });
  }

  changed() {
    this.map.redraw();
    this.on.change();
  }

  tell(fault) {
    this.fault = fault;
    this.on.change();
  }

  /** Run something that the curator asked for, and show why if it fails. */
  async attempt(work) {
    this.fault = "";
    try {
      const working = work();
      this.changed();
      await working;
    } catch (error) {
      if (error.name === "AbortError") return;
      if (!(error instanceof ApiError)) reportError(error);
      this.fault = error.message;
    }
    this.changed();
  }

  select(first, last = first) {
    this.selection = { anchor: this.layout.low[first], head: this.layout.low[last] };
  }

  /** The arrow keys move the place where a move would end, or else the selection. */
  step(by, extend) {
    const { layout, tool, map } = this;
    const within = (n, count) => Math.min(Math.max(n, 0), count - 1);
    if (tool?.name === "move") {
      const next = within(tool.slot + by, 2 * layout.count);
      const same = next >> 1 !== tool.slot >> 1 && layout.owner[next >> 1] === layout.owner[tool.slot >> 1];
      tool.slot = same ? next + by : next;
      return map.reveal(layout.at[(tool.slot + 1) >> 1]);
    }
    this.dismiss();
    const head = this.selection ? layout.pieceHolding(this.selection.head) + by : layout.pieceAt(map.x);
    const piece = within(head, layout.count);
    this.select(extend && this.selection ? layout.pieceHolding(this.selection.anchor) : piece, piece);
    map.reveal((layout.at[piece] + layout.at[piece + 1]) / 2);
  }

  zoomToSelection(margin = 2) {
    const [from, to] = [this.layout.at[this.range[0]], this.layout.at[this.range[1] + 1]];
    this.map.show((from + to) / 2, (from + to) / 2, Math.max(margin * (to - from), LEAST_SPAN));
  }

  /** Go to a base of the axis, and select its piece. */
  goTo(at) {
    this.dismiss();
    this.selection = { anchor: at, head: at };
    this.zoomToSelection(8);
  }

  /** A scaffold's or contig's name, the latter with any `:position`. During a move it names the destination. */
  search(text) {
    const { layout, axis } = this;
    const scaffold = layout.scaffolds.find(({ name }) => name === text);
    const [, contig, position] = (!axis.contigs.includes(text) && text.match(/^(.*):([\d,]+)$/)) || [0, text, "1"];
    const at = axis.find({ contig, position: Number(position.replaceAll(",", "")) });
    if (!scaffold && at === undefined) throw new ApiError(404, `There is no scaffold, contig or base “${text}”.`);
    if (this.tool?.name === "move") {
      this.tool.slot = 2 * (scaffold?.last ?? layout.pieceHolding(at)) + 1;
      return this.map.reveal(layout.at[(this.tool.slot + 1) >> 1]);
    }
    if (!scaffold) return this.goTo(at);
    this.dismiss();
    this.select(scaffold.first, scaffold.last);
    this.zoomToSelection(1.15);
  }

  /** Put away the tool and the advice. */
  dismiss() {
    if (this.advice?.preview) this.preview(false);
    this.#asking.abort();
    this.tool = this.advice = null;
  }

  async edit(edits, place) {
    await this.session.add(edits, place);
    this.map.reveal(this.layout.toView(this.session.state.log.at(-1).at));
  }

  async ask(title, question, place) {
    this.#asking.abort();
    const [{ signal }, advice] = [(this.#asking = new AbortController()), { title, place, kind: question.kind }];
    this.advice = advice;
    try {
      advice.items = await this.session.suggest(question, signal);
    } catch (error) {
      if (this.advice === advice) this.advice = null;
      throw error;
    }
    advice.chosen = advice.items[0]?.verdict.gain > 0 ? 0 : -1;
  }

  /** Show a place of the queue as it stands, with its alternatives beside it. */
  open(place) {
    this.dismiss();
    const { layout } = this;
    const [x, y] = [place.first, place.second].map((at) => layout.toView(at));
    const [first, last] = [x, y].map((view) => layout.pieceAt(view));
    const apart = place.kind === "split" || layout.owner[first] !== layout.owner[last];
    const pieces = layout.at[Math.min(first + 3, layout.count)] - layout.at[Math.max(first - 2, 0)];
    const span = Math.max(3 * place.bases, Math.min(pieces, 30 * place.bases), LEAST_SPAN);
    this.place = place;
    this.select(first, apart ? first : last);
    this.map.show(...(apart ? [x, y] : [(x + y) / 2, (x + y) / 2]), span);
    return this.ask(place.text, { kind: "place", place: place.id }, place);
  }

  /** The next open place, or the one before. */
  openNext(by) {
    const [{ places }, states] = [this.axis, this.session.state.places];
    const at = places.indexOf(this.place);
    const order = [...places.slice(at + 1), ...places.slice(0, at + 1)].filter(({ id }) => !states[id]);
    const place = by > 0 ? order[0] : (order.findLast((other) => other !== this.place) ?? order[0]);
    if (place) return this.open(place);
    this.dismiss();
  }

  choose(index) {
    const { advice } = this;
    if (!advice?.items?.length) return;
    advice.chosen = Math.min(Math.max(index, 0), advice.items.length - 1);
    this.preview(true);
  }

  /** The map shows the chosen suggestion as if it were made, and goes back to where it was afterwards. */
  preview(on) {
    const { advice, map } = this;
    if (advice.view) map.show(...advice.view);
    advice.view = on && [map.x, map.y, map.span];
    advice.preview = on ? new Layout(this.axis, advice.items[advice.chosen].layout) : null;
    if (on) map.reveal(advice.preview.toView(advice.items[advice.chosen].at));
  }

  async accept() {
    const { items, chosen, place } = this.advice;
    await this.edit(items[chosen].edits, place?.id);
    this.selection = { anchor: items[chosen].at, head: items[chosen].at };
  }

  drop() {
    const { slot, turned } = this.tool;
    const [to, side] = [this.layout.locus(slot >> 1), slot & 1 ? "after" : "before"];
    const stretches = (side === "after") !== turned ? this.stretches.reverse() : this.stretches;
    return this.edit(stretches.map(({ ends }) => ({ kind: "move", ...ends, to, side, turned })));
  }

  async #cutAt(view, exactly) {
    const at = this.axis.locus(this.layout.toAxis(view));
    if (exactly) return this.edit([{ kind: "cut", after: at }]);
    const within = Math.ceil(SNAP_PIXELS * this.map.scale);
    const [best] = await this.session.suggest({ kind: "cut", at, within });
    if (!best) throw new ApiError(422, "A piece ends there already.");
    await this.edit(best.edits);
    this.selection = { anchor: best.at, head: best.at };
  }

  #takeState() {
    const { revision, layout } = this.session.state;
    if (revision !== this.revision) {
      this.#asking.abort();
      Object.assign(this, { revision, tool: null, advice: null, layout: new Layout(this.axis, layout) });
    }
    this.changed();
  }

  #shown() {
    const { shownLayout: layout, advice, tool, pointer } = this;
    const item = advice?.items?.[advice.chosen];
    const bases = advice?.preview ? this.#touched(item) : this.selection && Object.values(this.selection);
    const range = bases && rangeOf(layout, ...bases);
    const marks = advice?.place
      ? [advice.place.first, advice.place.second].map((at) => [layout.toView(at), "ink"])
      : [];
    if (advice?.kind === "cut" && item) marks.push([layout.toView(item.at), "bad"]);
    if (tool?.name === "cut" && pointer) marks.push([pointer.along, "bad"]);
    if (tool?.name === "move") marks.push([layout.at[(tool.slot + 1) >> 1], "bad"]);
    return { layout, marks, band: range && [layout.at[range[0]], layout.at[range[1] + 1]] };
  }

  /** Bases of the axis in the pieces that a suggestion moves. */
  #touched({ edits, at }) {
    const { first, last, order } = edits.at(-1);
    const loci = order ? [order[0].piece, order.at(-1).piece] : first && [first, last ?? first];
    return loci?.map((locus) => this.axis.find(locus)) ?? [at, at];
  }

  #hover(pointer) {
    this.pointer = pointer;
    if (pointer && this.tool?.name === "move") {
      const [{ at }, piece] = [this.layout, this.layout.pieceAt(pointer.along)];
      this.tool.slot = 2 * piece + (2 * pointer.along > at[piece] + at[piece + 1]);
    }
    if (this.tool) this.map.redraw();
    this.on.view();
  }

  #click(pointer, { shiftKey, altKey }) {
    this.#hover(pointer);
    this.attempt(() => {
      const { layout, tool } = this;
      if (this.advice?.preview) return this.preview(false);
      if (tool) return tool.name === "move" ? this.drop() : this.#cutAt(pointer.along, altKey);
      this.dismiss();
      if (pointer.along < 0 || pointer.along >= this.axis.length) return (this.selection = null);
      const piece = layout.pieceAt(pointer.along);
      const { first, last } = pointer.onName ? layout.scaffoldOf(piece) : { first: piece, last: piece };
      const [from, to] = (shiftKey && this.range) || [first, last];
      if (first < from) this.select(to, first);
      else this.select(from, last);
    });
  }
}

function rangeOf(layout, ...bases) {
  return bases.map((at) => layout.pieceHolding(at)).sort((a, b) => a - b);
}
