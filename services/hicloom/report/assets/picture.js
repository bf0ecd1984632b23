// Draws a view, {map, x, y, span}: a square of `span` bases about the point (x, y).

const RULER = 34; // CSS pixels
const LEAST_RANGE = 30; // the darkest colour stands for at least this many times the lightest
const MOST_PIXELS = 1400; // across the image, so that dragging stays smooth
const DARK = matchMedia("screen and (prefers-color-scheme: dark)");
const cssColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

class Painter {
  constructor(style) {
    Object.assign(this, { style, buffer: document.createElement("canvas") });
    this.takeColours();
  }

  /** On a dark page the scale runs the other way, so that contacts are what stands out. */
  takeColours() {
    const [box, contig, doubt, ink, page] = ["--blue", "--contig", "--doubt", "--quiet", "--page"].map(cssColour);
    const colours = DARK.matches ? [...this.style.colours].reverse() : this.style.colours;
    Object.assign(this, { colours, box, contig, doubt, ink, page });
    const stops = colours.map((colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)));
    const palette = new Uint8ClampedArray(4 * 256).fill(255);
    for (let shade = 0; shade < 256; shade++) {
      const along = (shade / 255) * (stops.length - 1);
      const stop = Math.min(Math.floor(along), stops.length - 2);
      stops[stop].forEach((value, c) => (palette[4 * shade + c] = value + (along - stop) * (stops[stop + 1][c] - value)));
    }
    this.palette = new Uint32Array(palette.buffer);
  }

  /** Returns the levels that it used, from the finest that is in view, and the ends of its colour scale, in contacts per square base. */
  draw(canvas, view, { ruler = 0, darker = 0, place = null, point = null, marks = false, tracks = null } = {}) {
    const width = canvas.clientWidth;
    const side = width - ruler;
    if (side < 1) return null;
    canvas.width = canvas.height = Math.round(width * devicePixelRatio);
    const context = canvas.getContext("2d");
    context.scale(canvas.width / width, canvas.width / width);
    context.translate(ruler, ruler);
    const levels = levelsInView(view, side);
    const range = colourRange(view, levels, darker);
    context.imageSmoothingEnabled = false;
    context.drawImage(this.image(view, levels, range, Math.min(MOST_PIXELS, Math.round(side * devicePixelRatio))), 0, 0, side, side);
    const [toX, toY] = [view.x, view.y].map((centre) => (position) => ((position - centre) / view.span + 0.5) * side);
    if (ruler) this.rulers(context, view, side, toX, toY);
    context.beginPath();
    context.rect(0, 0, side, side);
    context.clip();
    if (view.map.pieceEdges && (marks || place)) this.boxes(context, view, view.map.pieceEdges, side, toX, toY, this.contig, 14);
    this.boxes(context, view, view.map.edges, side, toX, toY, view.map.pieceEdges ? this.box : this.contig, 4);
    tracks?.draw(context, view, side, this);
    if (marks) this.marks(context, view.map.marked, side, toX, toY);
    if (place?.map === view.map) this.crosshair(context, toX(place.at), toY(place.at), side);
    else if (point?.map === view.map) this.crosshair(context, toX(point.x), toY(point.y), side);
    return { levels, ...range };
  }

  /** Each pixel takes its colour from the finest level whose band reaches it. */
  image(view, levels, { low, high }, side) {
    const { palette } = this;
    const binsAlong = (centre, size) =>
      Int32Array.from({ length: side }, (_, i) => {
        const position = centre + ((i + 0.5) / side - 0.5) * view.span;
        return position < 0 || position >= view.map.length ? -1 : Math.floor(position / size);
      });
    const image = new ImageData(side, side);
    const pixels = new Uint32Array(image.data.buffer);
    for (const { size, width, bins, codes } of levels) {
      const shade = (count) => clamp(Math.round((255 * Math.log(count / size ** 2 / low)) / Math.log(high / low)), 0, 255);
      const colours = Uint32Array.from(view.map.counts, (count) => palette[shade(count)]);
      const [columns, rows] = [binsAlong(view.x, size), binsAlong(view.y, size)];
      for (let j = 0; j < side; j++) {
        for (let i = 0, at = j * side, row = rows[j]; i < side && row >= 0; i++, at++) {
          const apart = Math.abs(columns[i] - row);
          if (pixels[at] === 0 && apart < width && columns[i] >= 0) pixels[at] = colours[codes[apart * bins + Math.min(columns[i], row)]];
        }
      }
      if (width === bins) break;
    }
    this.buffer.width = this.buffer.height = side;
    this.buffer.getContext("2d").putImageData(image, 0, 0);
    return this.buffer;
  }

  boxes(context, view, edges, side, toX, toY, colour, leastPixels) {
    const within = (pixel) => clamp(pixel, -2, side + 2);
    context.strokeStyle = colour;
    context.lineWidth = colour === this.box ? 1 : 0.7;
    for (const [start, end] of visible(edges, view.x, view.span)) {
      if (toX(end) - toX(start) < leastPixels) continue;
      const [left, top] = [within(toX(start)), within(toY(start))];
      context.strokeRect(left, top, within(toX(end)) - left, within(toY(end)) - top);
    }
  }

  /** Circles on the diagonal, leaving out any that would touch the one before. */
  marks(context, places, side, toX, toY) {
    let last = -Infinity;
    context.lineWidth = 1.5;
    for (const { at } of places) {
      const x = toX(at);
      if (x < 0 || x > side || x - last < 12) continue;
      last = x;
      context.beginPath();
      context.arc(x, toY(at), 4, 0, 2 * Math.PI);
      Object.assign(context, { fillStyle: this.page, strokeStyle: this.doubt });
      context.fill();
      context.stroke();
    }
  }

  crosshair(context, x, y, side) {
    Object.assign(context, { strokeStyle: this.doubt, lineWidth: 1 });
    context.setLineDash([4, 4]);
    context.stroke(new Path2D(`M${x} 0V${side}M0 ${y}H${side}`));
  }

  /** Along the top and the left: each sequence's name and, where there is room, positions on it. */
  rulers(context, view, side, toX, toY) {
    const rough = (90 / side) * view.span;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = [1, 2, 5, 10].find((factor) => factor * power >= rough) * power;
    Object.assign(context, { font: "11px system-ui, sans-serif", textAlign: "center", fillStyle: this.ink });
    for (const [centre, toPixel, sign] of [[view.x, toX, 1], [view.y, toY, -1]]) {
      context.save();
      if (sign < 0) context.rotate(-Math.PI / 2);
      for (const [start, end, sequence] of visible(view.map.edges, centre, view.span)) {
        const [from, to] = [Math.max(0, toPixel(start)), Math.min(side, toPixel(end))];
        if (to - from < 12) continue;
        const name = view.map.names[sequence];
        const fitting = [name, name.slice(name.indexOf("_") + 1)].find((text) => context.measureText(text).width < to - from - 2);
        context.fillText(fitting ?? "", (sign * (from + to)) / 2, -21);
        if (toPixel(start) >= 0) context.fillRect(sign * from - 0.5, -RULER + 4, 1, RULER - 4);
        const first = Math.max(1, Math.ceil((centre - view.span / 2 - start) / step)) * step;
        for (let at = first; toPixel(start + at) < to - 24; at += step) {
          if (toPixel(start + at) < 24) continue;
          context.fillText(tick(at, step), sign * toPixel(start + at), -7);
          context.fillRect(sign * toPixel(start + at) - 0.5, -4, 1, 4);
        }
      }
      context.restore();
    }
  }
}

/** [start, end, number] of each interval in a stretch of an axis. */
function* visible(edges, centre, span) {
  for (let i = intervalAt(edges, centre - span / 2); i < edges.length - 1 && edges[i] < centre + span / 2; i++) yield [edges[i], edges[i + 1], i];
}

/** The fine levels are bands along the diagonal, which a view away from it does not reach. */
function levelsInView({ map, x, y, span }, side) {
  const nearest = Math.abs(x - y) - span;
  return map.levelsFor(span / side).filter(({ size, width, bins }) => width === bins || nearest < width * size);
}

/** From under the mean at the view's far corner to the mean on the diagonal, so that only neighbours get the last colour. */
function colourRange({ map, x, y, span }, levels, darker) {
  const emptiest = 0.3 / levels.find(({ width, bins }) => width === bins).size ** 2;
  const low = Math.max(emptiest, 0.5 * map.density(levels, Math.min(Math.abs(x - y) + span, map.length / 2)));
  const high = Math.max(LEAST_RANGE * low, map.density(levels, 0));
  return { low: low / 2 ** darker, high: high / 2 ** darker };
}
