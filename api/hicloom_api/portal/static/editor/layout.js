// The edited layout, piece by piece. A *view* position counts along it; an *axis* position is fixed, and names a tile.

/** The last index whose value is at most `value`. */
export function bisect(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

export function grouped(items, key) {
  const groups = new Map();
  for (const item of items) {
    const name = key(item);
    if (!groups.get(name)?.push(item)) groups.set(name, [item]);
  }
  return groups;
}

function edgesOf(sizes) {
  const edges = new Float64Array(sizes.length + 1);
  sizes.forEach((size, n) => (edges[n + 1] = edges[n] + size));
  return edges;
}

/** What the API says of the result, which no edit changes. */
export class Axis {
  constructor(map) {
    Object.assign(this, map);
    this.edges = edgesOf(map.pieces.start.map((start, n) => map.pieces.end[n] - start));
    this.length = this.edges.at(-1);
    this.firsts = edgesOf(map.scaffolds.map(({ pieces }) => pieces));
    this.contigLengths = new Float64Array(map.contigs.length);
    map.pieces.contig.forEach((c, n) => (this.contigLengths[c] = Math.max(this.contigLengths[c], map.pieces.end[n])));
  }

  /** The draft's base, as an edit names it. */
  locus(at) {
    const [n, { contig, start, end, reverse }] = [bisect(this.edges, at), this.pieces];
    const inside = at - this.edges[n];
    return { contig: this.contigs[contig[n]], position: reverse[n] ? end[n] - inside : start[n] + inside + 1 };
  }

  /** The reverse of `locus`; undefined for a base that the draft lacks. */
  find({ contig: name, position }) {
    const [number, { contig, start, end, reverse }] = [this.contigs.indexOf(name), this.pieces];
    const n = contig.findIndex((c, n) => c === number && start[n] < position && position <= end[n]);
    if (n >= 0) return this.edges[n] + (reverse[n] ? end[n] - position : position - 1 - start[n]);
  }
}

/** Piece n covers `at[n] : at[n + 1]` of the view and `low[n] : high[n]` of the axis, within the axis's piece `source[n]`. */
export class Layout {
  constructor(axis, changes) {
    const replaced = new Set(changes.replaced);
    const bySlot = grouped(changes.scaffolds, ({ slot }) => slot);
    Object.assign(this, { axis, low: [], high: [], reverse: [], source: [], owner: [], scaffolds: [] });
    axis.scaffolds.forEach((scaffold, slot) => {
      const whole = [axis.edges[axis.firsts[slot]], axis.edges[axis.firsts[slot + 1]], false];
      const shown = replaced.has(slot) ? (bySlot.get(slot) ?? []) : [{ ...scaffold, spans: [whole] }];
      for (const one of shown) this.#add(one, changes.cuts);
    });
    this.count = this.low.length;
    this.at = edgesOf(this.low.map((low, n) => this.high[n] - low));
  }

  #add(scaffold, cuts) {
    const [{ edges, firsts, scaffolds }, first] = [this.axis, this.low.length];
    for (const [low, high, reverse] of scaffold.spans) {
      const pieces = [];
      for (let [at, n, cut] = [low, bisect(edges, low), bisect(cuts, low)]; at < high;) {
        while (cuts[cut] <= at) cut++;
        const end = Math.min(edges[n + 1], cuts[cut] ?? high, high);
        pieces.push([at, end, n]);
        if ((at = end) === edges[n + 1]) n++;
      }
      for (const [start, end, n] of reverse ? pieces.reverse() : pieces) {
        this.low.push(start);
        this.high.push(end);
        this.source.push(n);
        this.reverse.push(reverse);
        this.owner.push(this.scaffolds.length);
      }
    }
    const [longest] = scaffold.spans.reduce((a, b) => (b[1] - b[0] > a[1] - a[0] ? b : a));
    const tagged = scaffold.tags.map((tag) => tag.match(/^hap_?(\d+)$/i)?.[1]).find(Boolean);
    const haplotype = Number(tagged ?? scaffolds[bisect(firsts, bisect(edges, longest))].haplotype);
    this.scaffolds.push({ ...scaffold, haplotype, first, last: this.low.length - 1 });
  }

  pieceAt(view) {
    return Math.min(bisect(this.at, view), this.count - 1);
  }

  pieceHolding(at) {
    return this.low.findIndex((low, n) => low <= at && at < this.high[n]);
  }

  scaffoldOf(piece) {
    return this.scaffolds[this.owner[piece]];
  }

  toAxis(view) {
    const n = this.pieceAt(view);
    const inside = Math.min(Math.max(Math.floor(view - this.at[n]), 0), this.high[n] - this.low[n] - 1);
    return this.reverse[n] ? this.high[n] - 1 - inside : this.low[n] + inside;
  }

  toView(at) {
    const n = this.pieceHolding(at);
    return this.at[n] + (this.reverse[n] ? this.high[n] - 1 - at : at - this.low[n]);
  }

  locus(piece) {
    return this.axis.locus(this.low[piece]);
  }

  label(piece) {
    const ends = [this.locus(piece), this.axis.locus(this.high[piece] - 1)];
    const [start, end] = ends.map(({ position }) => position).sort((a, b) => a - b);
    const whole = end - start + 1 === this.axis.contigLengths[this.axis.pieces.contig[this.source[piece]]];
    return whole ? ends[0].contig : `${ends[0].contig}:${start.toLocaleString("en")}-${end.toLocaleString("en")}`;
  }

  /** Whether the piece reads against its contig. */
  isReversed(piece) {
    return this.reverse[piece] !== this.axis.pieces.reverse[this.source[piece]];
  }

  /** Of the join after a piece: the job's confidence, "edited" for a cut or join of the curator's, or null. */
  confidence(piece) {
    const next = piece + 1;
    if (this.owner[next] !== this.owner[piece]) return null;
    const [left, right] = this.reverse[piece] ? [next, piece] : [piece, next];
    const kept = this.reverse[next] === this.reverse[piece] && this.high[left] === this.low[right];
    if (!kept || this.source[left] === this.source[right]) return "edited";
    return this.axis.pieces.confidence[this.source[left]] ?? "edited";
  }
}
