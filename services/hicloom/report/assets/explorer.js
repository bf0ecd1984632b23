// The large map: zoom, pan, search, and steps from join to join.

const CLOSEST = 12; // bins of the finest level across the view
const PICK_PIXELS = 14;
const HINT = "Pick a join or a cut to see its evidence.";

class Explorer {
  constructor(genome, painter) {
    Object.assign(this, { genome, painter, canvas: byId("canvas"), place: null, point: null, pointers: new Map() });
    this.bindControls();
    this.bindPointer();
    new ResizeObserver(() => this.redraw()).observe(this.canvas);
    this.showWhole(genome.after);
    this.say(HINT);
  }

  show({ map, x, y, span }) {
    span = Math.min(map.length, Math.max(span, CLOSEST * map.finest));
    [x, y] = [x, y].map((centre) => clamp(centre, span / 2, map.length - span / 2));
    this.view = { map, x, y, span };
    for (const name of ["before", "after"]) byId(`show-${name}`).setAttribute("aria-pressed", name === map.name);
    const [from, to] = [x - span / 2, x + span / 2 - 1].map((position) => map.label(position));
    this.canvas.setAttribute("aria-label", `Contact map ${map.name} scaffolding, from ${from} to ${to}`);
    byId("readout").textContent = `${from} to ${to} (${bases(span)})`;
    this.redraw();
    this.onChange?.();
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      const { place, point, view } = this;
      const tracks = byId("tracks")?.checked ? this.genome.tracks : null;
      const options = { ruler: RULER, darker: Number(byId("contrast").value), place, point, marks: true, tracks };
      this.drawn = this.painter.draw(this.canvas, view, options);
      if (this.drawn) this.showScale(view.map.pixelAt(this.drawn.levels, view.x, view.y));
    });
  }

  /** Pixels grow with their distance from the diagonal, so the scale is given for those under the pointer, or at the centre. */
  showScale({ size }) {
    const count = (density) => whole(Number((density * size ** 2).toPrecision(2)));
    byId("colours").style.background = `linear-gradient(to right, ${this.painter.colours})`;
    byId("scale-low").textContent = count(this.drawn.low);
    byId("scale-unit").textContent = `contacts per pixel of ${bases(size)}`;
    byId("scale-high").textContent = count(this.drawn.high);
  }

  say(...nodes) {
    byId("selection").replaceChildren(...nodes);
  }

  showWhole(map) {
    this.show(viewOf(map, 0, map.length));
  }

  /** The same bases on the other map. */
  switchTo(map) {
    const { map: from, x, y, span } = this.view;
    if (map === from) return;
    if (span >= from.length) this.showWhole(map);
    else this.show({ map, x: this.genome.across(from, x), y: this.genome.across(from, y), span });
  }

  select(place, view = this.genome.closeUp(place)) {
    [this.place, this.point] = [place, { map: place.map, x: place.at, y: place.at }];
    this.say(...evidenceOf(this.genome, place, (position) => this.visit(this.genome.after, position, position + 1)));
    this.show(view);
  }

  /** Pick a point, {map, x, y}, that is neither a join nor a cut; or nothing. */
  mark(point, view, text = HINT) {
    [this.place, this.point] = [null, point];
    this.say(text);
    this.show(view);
  }

  /** A stretch of a map, with the join or the cut at either of its ends, if there is one. */
  visit(map, start, end) {
    const { genome } = this;
    const view = viewOf(map, start, end, 2);
    const place = [end - 1, start, start - 1].map((at) => this.nearest(map, at, 0)).find(Boolean) ?? this.afterGap(map, start);
    view.span = Math.max(view.span, genome.closeUp(place ?? { map, shorter: 0 }).span);
    if (place) return this.select(place, view);
    this.mark(end - start === 1 ? { map, x: start, y: start } : null, view);
  }

  /** The join before the piece that begins at a position. */
  afterGap(map, position) {
    const piece = map.pieceEdges ? intervalAt(map.pieceEdges, position) : 0;
    return piece && map.pieceEdges[piece] === position ? this.nearest(map, this.genome.pieceEnd(piece - 1) - 1, 0) : null;
  }

  nearest(map, position, reach) {
    const places = map === this.genome.after ? this.genome.joins : this.genome.cuts;
    const before = lastAtMost(places.length, (i) => places[i].at, position);
    const distance = (place) => Math.abs(place.at - position);
    return [places[before], places[before + 1]].filter((place) => place && distance(place) <= reach).sort((a, b) => distance(a) - distance(b))[0];
  }

  /** To the next (1) or the previous (-1) place of the chosen kind: from the one picked if it is in view, else from the view. */
  step(direction) {
    const places = this.genome[byId("stops").value];
    if (!places.length) return this.say(`There is no ${byId("stops").selectedOptions[0].text}.`);
    const { map, x, span } = this.view;
    const picked = this.place?.map === map && Math.abs(this.place.at - x) <= span / 2;
    const from = picked ? this.place.at : span >= map.length || map !== places[0].map ? -1 : x;
    const sameMap = map === places[0].map;
    const passed = lastAtMost(places.length, (i) => places[i].at, sameMap ? from - (direction < 0) : -1);
    this.select(places.at((passed + (direction > 0)) % places.length));
  }

  /** `name`, `name:position` or `name:start-end`; a contig is shown where it lies on the map in view. */
  search(query) {
    const { before, after, pieces } = this.genome;
    const text = query.trim();
    const [, stem, first, last] = text.match(/^(.*):([\d,]*\d)(?:-([\d,]*\d))?$/) ?? [];
    const number = (digits) => Number(digits.replaceAll(",", ""));
    for (const [name, ranged] of [[text, false], [stem, true]]) {
      const map = [this.view.map, after, before].find(({ names }) => names.includes(name));
      if (!map) continue;
      const sequence = map.names.indexOf(name);
      const [low, high] = map.edges.subarray(sequence, sequence + 2);
      const ends = ranged ? [first, last ?? first].map((digits) => clamp(low + number(digits) - 1, low, high - 1)) : [low, high - 1];
      const [start, end] = [Math.min(...ends), Math.max(...ends) + 1];
      const isCut = map === before && pieces.contig.indexOf(sequence) !== pieces.contig.lastIndexOf(sequence);
      if (map === after || this.view.map === before || (isCut && end - start > 1)) return this.visit(map, start, end);
      const there = ends.map((position) => this.genome.across(before, position));
      return this.visit(after, Math.min(...there), Math.max(...there) + 1);
    }
    this.say(`No contig or scaffold is named “${stem ?? text}”.`);
  }

  /** By a factor, keeping still the point at these fractions of the view from its centre. */
  zoom(factor, [u, v] = [0, 0]) {
    const { map, x, y, span } = this.view;
    const next = Math.min(map.length, Math.max(span / factor, CLOSEST * map.finest));
    this.show({ map, x: x + u * (span - next), y: y + v * (span - next), span: next });
  }

  /** About what is picked, if it is in view. */
  zoomToPicked(factor) {
    const { point, view } = this;
    const inView = point?.map === view.map && ["x", "y"].every((axis) => Math.abs(point[axis] - view[axis]) <= view.span / 2);
    this.show({ ...view, ...(inView && point), span: view.span / factor });
  }

  pan(u, v) {
    const { x, y, span } = this.view;
    this.show({ ...this.view, x: x + u * span, y: y + v * span });
  }

  bindControls() {
    const { before, after } = this.genome;
    const clicks = {
      "show-before": () => this.switchTo(before),
      "show-after": () => this.switchTo(after),
      "overview-before": () => this.showWhole(before),
      "overview-after": () => this.showWhole(after),
      "zoom-in": () => this.zoomToPicked(2),
      "zoom-out": () => this.zoomToPicked(0.5),
      whole: () => this.showWhole(this.view.map),
      full: () => (document.fullscreenElement ? document.exitFullscreen() : this.canvas.parentElement.requestFullscreen()),
      next: () => this.step(1),
      previous: () => this.step(-1),
      go: () => this.search(byId("query").value),
    };
    const keys = {
      ArrowLeft: () => this.pan(-0.2, 0),
      ArrowRight: () => this.pan(0.2, 0),
      ArrowUp: () => this.pan(0, -0.2),
      ArrowDown: () => this.pan(0, 0.2),
      "+": clicks["zoom-in"],
      "=": clicks["zoom-in"],
      "-": clicks["zoom-out"],
      0: clicks.whole,
      n: clicks.next,
      p: clicks.previous,
      b: () => this.switchTo(this.view.map === after ? before : after),
      Escape: () => this.canvas.blur(),
    };
    for (const [id, action] of Object.entries(clicks)) byId(id).onclick = action;
    byId("contrast").oninput = () => this.show(this.view);
    byId("tracks")?.addEventListener("change", () => this.redraw());
    byId("full").hidden = !document.fullscreenEnabled;
    // A sandboxed frame may submit no form.
    byId("query").addEventListener("keydown", (event) => event.key === "Enter" && clicks.go());
    this.canvas.onkeydown = (event) => {
      if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    };
  }

  bindPointer() {
    const { canvas, pointers } = this;
    const side = () => canvas.clientWidth - RULER;
    const fractions = (event) => [event.offsetX, event.offsetY].map((pixel) => (pixel - RULER) / side() - 0.5);
    const positions = ([u, v]) => [this.view.x + u * this.view.span, this.view.y + v * this.view.span];
    let travelled = 0;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, fractions(event));
      travelled = 0;
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.onpointermove = (event) => {
      const [now, last] = [fractions(event), pointers.get(event.pointerId)];
      if (!last) return this.describe(...positions(now));
      const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
      const between = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
      pointers.set(event.pointerId, now);
      travelled += between(now, last) * side();
      if (other) this.zoom(between(now, other) / between(last, other) || 1, other);
      else this.pan(last[0] - now[0], last[1] - now[1]);
    };
    canvas.onclick = (event) => {
      const [x, y] = positions(fractions(event));
      const reach = (PICK_PIXELS / side()) * this.view.span;
      const place = travelled < 5 && Math.abs(x - y) < 2 * reach && this.nearest(this.view.map, (x + y) / 2, reach);
      if (place) this.select(place, this.view);
    };
    canvas.ondblclick = (event) => this.zoom(event.shiftKey ? 0.5 : 2, fractions(event));
    const onWheel = (event) => {
      if (document.activeElement !== canvas && !event.ctrlKey) return; // the page scrolls past a map that is not in use
      event.preventDefault();
      this.zoom(2 ** clamp(-event.deltaY / (event.deltaMode ? 8 : 250), -1, 1), fractions(event));
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
  }

  describe(x, y) {
    const { map } = this.view;
    const pixel = this.drawn && Math.max(x, y) < map.length && map.pixelAt(this.drawn.levels, x, y);
    if (!pixel) return;
    this.showScale(pixel);
    const contig = (position) => this.genome.before.names[this.genome.pieces.contig[intervalAt(map.pieceEdges, position)]];
    const [across, down] = [x, y].map((position) => map.label(position) + (map.pieceEdges ? ` (${contig(position)})` : ""));
    byId("readout").textContent = `${across} × ${down}: about ${whole(pixel.count)} contacts in a pixel of ${bases(pixel.size)}${this.genome.tracks.describe(map, x)}`;
  }
}
