// The page's data: two maps, each with its sequences laid end to end, and the joins and cuts that lead from one to the other.

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

async function inflate(name) {
  const text = atob(byId(`data-${name}`).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function edgesOf(lengths) {
  const edges = new Float64Array(lengths.length + 1);
  lengths.forEach((length, i) => (edges[i + 1] = edges[i] + length));
  return edges;
}

/** The last index below `count` whose key is no more than `value`, or -1. */
function lastAtMost(count, key, value) {
  let low = -1;
  let high = count;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (key(middle) <= value) low = middle;
    else high = middle;
  }
  return low;
}

const intervalAt = (edges, position) => Math.max(0, lastAtMost(edges.length - 1, (i) => edges[i], position));

class ContactMap {
  /** `shapes` holds [bin size, diagonals, bins] of each level, from fine to coarse. */
  constructor(name, sequences, shapes, codes, counts) {
    Object.assign(this, { name, names: sequences.name, edges: edgesOf(sequences.length), counts });
    this.length = this.edges.at(-1);
    let at = 0;
    this.levels = shapes.map(([size, width, bins]) => ({ size, width, bins, codes: codes.subarray(at, (at += width * bins)) }));
    this.finest = this.levels[0].size;
  }

  /** The levels whose bins are no smaller than a pixel of this many bases. */
  levelsFor(pixel) {
    const levels = this.levels.filter((level) => level.size >= 0.9 * pixel);
    return levels.length ? levels : this.levels.slice(-1);
  }

  /** Mean contacts per square base at a distance from the diagonal. */
  density(levels, distance) {
    const level = levels.find(({ size, width }) => distance / size < width) ?? levels.at(-1);
    const apart = Math.min(Math.floor(distance / level.size), level.width - 1);
    let sum = 0;
    for (let bin = 0; bin < level.bins - apart; bin++) sum += this.counts[level.codes[apart * level.bins + bin]];
    return sum / (level.bins - apart) / level.size ** 2;
  }

  pixelAt(levels, x, y) {
    for (const { size, width, bins, codes } of levels) {
      const [a, b] = [Math.floor(Math.min(x, y) / size), Math.floor(Math.max(x, y) / size)];
      if (a >= 0 && b < bins && b - a < width) return { size, count: this.counts[codes[(b - a) * bins + a]] };
    }
    return null;
  }

  /** A place as `name:position`, counting from 1. */
  label(position) {
    const sequence = intervalAt(this.edges, position);
    return `${this.names[sequence]}:${whole(Math.floor(position - this.edges[sequence]) + 1)}`;
  }
}

class Genome {
  static async load() {
    const [text, ...codes] = await Promise.all(["tables", "before", "after", "tracks"].map(inflate));
    return new Genome(JSON.parse(new TextDecoder().decode(text)), ...codes);
  }

  constructor({ style, levels, contigs, scaffolds, pieces, cuts, tracks }, before, after, trackCodes) {
    Object.assign(this, { style, scaffolds, pieces });
    this.before = new ContactMap("before", contigs, levels.before, before, style.counts);
    this.after = new ContactMap("after", scaffolds, levels.after, after, style.counts);
    this.tracks = new Tracks(tracks, trackCodes, [this.before, this.after]);
    this.after.pieceEdges = this.pieceEdges = edgesOf(pieces.length.map((length, p) => length + pieces.gap[p]));
    this.inDraftOrder = pieces.contig.map((_, p) => p).sort((p, q) => this.draftStart(p) - this.draftStart(q));
    const scaffoldStarts = new Set(this.after.edges);
    const place = (kind, map, at, left, right, table, row) => {
      const shorter = Math.min(pieces.length[left], pieces.length[right]);
      const confidence = table.jumps?.[row] ? null : table.confidence[row];
      return { kind, map, at, left, right, shorter, confidence, figure: (name) => table[name][row] };
    };
    // A place is the last base before a join or a cut; each list is in the order of its map.
    this.joins = pieces.contig.flatMap((_, p) =>
      scaffoldStarts.has(this.pieceEdges[p + 1]) ? [] : place("join", this.after, this.pieceEnd(p) - 1, p, p + 1, pieces, p),
    );
    this.cuts = cuts.left.map((left, c) => place("cut", this.before, this.draftStart(cuts.right[c]) - 1, left, cuts.right[c], cuts, c));
    this.doubtful = this.joins.filter(({ confidence }) => confidence !== null && confidence < style.doubtful);
    this.before.marked = this.cuts;
    this.after.marked = this.doubtful;
  }

  draftStart(piece) {
    return this.before.edges[this.pieces.contig[piece]] + this.pieces.start[piece];
  }

  pieceEnd(piece) {
    return this.pieceEdges[piece] + this.pieces.length[piece];
  }

  /** Where a base of one map lies on the other. */
  across(map, position) {
    const { length, reverse } = this.pieces;
    const order = this.inDraftOrder;
    const fromAfter = map === this.after;
    const piece = fromAfter
      ? intervalAt(this.pieceEdges, position)
      : order[Math.max(0, lastAtMost(order.length, (i) => this.draftStart(order[i]), position))];
    const [from, to] = fromAfter ? [this.pieceEdges[piece], this.draftStart(piece)] : [this.draftStart(piece), this.pieceEdges[piece]];
    const inside = clamp(position - from, 0, length[piece] - 1);
    return to + (reverse[piece] ? length[piece] - 1 - inside : inside);
  }

  /** A view that shows a join or a cut with the shorter of its two pieces, as far as the map's detail allows. */
  closeUp({ map, at, shorter }) {
    return { map, x: at, y: at, span: Math.min(map.length, clamp(3 * shorter, 50 * map.finest, 300 * map.finest)) };
  }
}

function viewOf(map, start, end, margin = 1) {
  const middle = (start + end) / 2;
  return { map, x: middle, y: middle, span: (end - start) * margin };
}
