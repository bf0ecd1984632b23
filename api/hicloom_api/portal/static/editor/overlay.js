// What is drawn over and beside the contacts: boxes, the selection, names and tracks.

import { byTile } from "./contacts.js";
import { TRACK_BINS } from "./tiles.js";

export const GUTTER = 22; // for the scaffolds' names, above the map and to its left
const HEIGHTS = new Map(Object.entries({ gaps: 14, telomeres: 12, confidence: 18 }));
const MARKS = new Map(Object.entries({ gaps: "ink", telomeres: "good" })); // tracks that show only where they are
const LEAST_BOX = 5; // pixels
const HAPLOTYPES = ["#3b82c4", "#d9822b", "#2f9e6e", "#a05cc8", "#c9506b", "#8a8a2e"];

const heightOf = (name) => HEIGHTS.get(name) ?? 22;
export const tracksHeight = (names) => names.reduce((sum, name) => sum + heightOf(name), 0);

/** A scene has the context `pen`, the `layout`, the map's `left`, `top`, `width` and `height`, `toX`, `toY` and `colour`. */
export function drawBoxes(scene) {
  const { pen, layout, toX, toY, colour, first, last, scale } = scene;
  const box = (from, to) => {
    const clamp = (value) => Math.round(Math.min(Math.max(value, -9), 1e4)) + 0.5;
    const [x, y, right, bottom] = [toX(from), toY(from), toX(to), toY(to)].map(clamp);
    if (to - from >= LEAST_BOX * scale) pen.strokeRect(x, y, right - x, bottom - y);
  };
  [pen.strokeStyle, pen.lineWidth, pen.globalAlpha] = [colour("good"), 1, 0.75];
  for (let n = first; n <= last; n++) box(layout.at[n], layout.at[n + 1]);
  [pen.strokeStyle, pen.lineWidth, pen.globalAlpha] = [colour("busy"), 1.5, 1];
  for (const { first: from, last: to } of layout.scaffolds.slice(layout.owner[first], layout.owner[last] + 1)) {
    box(layout.at[from], layout.at[to + 1]);
  }
}

/** A stretch of the view, along both sides of the map. */
export function drawBand({ pen, toX, toY, colour, left, top, width, height }, from, to) {
  const span = (place, low, size) => {
    const [start, end] = [from, to].map((at) => Math.min(Math.max(place(at), low - 9), low + size + 9));
    return [start, Math.max(end - start, 1)];
  };
  const [[x, wide], [y, high]] = [span(toX, left, width), span(toY, top, height)];
  [pen.fillStyle, pen.strokeStyle, pen.lineWidth, pen.globalAlpha] = [colour("busy"), colour("ink"), 2, 0.13];
  pen.fillRect(x, top, wide, height);
  pen.fillRect(left, y, width, high);
  pen.globalAlpha = 1;
  pen.strokeRect(x, y, wide, high);
}

/** A place of the view, as a line along each side. */
export function drawMark({ pen, toX, toY, colour, left, top, width, height }, at, tone) {
  [pen.strokeStyle, pen.lineWidth] = [colour(tone), 1.2];
  pen.setLineDash([5, 4]);
  pen.beginPath();
  const [x, y] = [toX(at), toY(at)];
  if (x >= left && x <= left + width) [pen.moveTo(x, top), pen.lineTo(x, top + height)];
  if (y >= top && y <= top + height) [pen.moveTo(left, y), pen.lineTo(left + width, y)];
  pen.stroke();
  pen.setLineDash([]);
}

/** The scaffolds along the top, coloured by haplotype if there are several; and the same down the left. */
export function drawNames(scene) {
  const { pen, layout, colour, left, top, width, height, toX, toY } = scene;
  const several = layout.scaffolds.some(({ haplotype }) => haplotype > 1);
  const strip = (place, low, size) => {
    let drawnTo = -Infinity;
    for (const { name, role, tags, haplotype, first, last } of layout.scaffolds) {
      const [from, to] = [Math.max(place(layout.at[first]), low), Math.min(place(layout.at[last + 1]), low + size)];
      if (to <= from || to < drawnTo + 1) continue;
      drawnTo = to;
      pen.fillStyle = several ? HAPLOTYPES[(haplotype - 1) % HAPLOTYPES.length] : colour("busy");
      pen.globalAlpha = role === "chromosome" ? 0.32 : 0.13;
      pen.fillRect(from, 2, Math.max(to - from - 1, 1), GUTTER - 4);
      [pen.fillStyle, pen.globalAlpha] = [colour("ink"), 1];
      if (to - from < 12) continue;
      const full = [name, ...(role === "chromosome" ? [] : [role]), ...tags].join(" · ");
      const text = [full, name, name.replace(/^\D+_/, "")].find((t) => pen.measureText(t).width < to - from - 3);
      if (text) pen.fillText(text, (from + to) / 2, GUTTER / 2 + 0.5);
    }
  };
  [pen.textAlign, pen.textBaseline] = ["center", "middle"];
  pen.save();
  pen.translate(0, top - GUTTER);
  strip(toX, left, width);
  pen.restore();
  pen.save();
  pen.rotate(Math.PI / 2);
  pen.translate(0, -GUTTER);
  strip(toY, top, height);
  pen.restore();
}

/** `across` holds the axis's base under each column of pixels. */
export function drawTracks(scene, names, tiles, level, across) {
  const { pen, colour, left, width, layout } = scene;
  const { bin } = layout.axis.levels[level];
  const columns = [...byTile(across, bin * TRACK_BINS)].map(([column, xs]) => [tiles.tracks(level, column), xs]);
  let top = 0;
  for (const name of names) {
    const height = heightOf(name);
    const [low, high] = layout.axis.tracks[name] ?? [0, 1];
    const y = (value) =>
      top + height - 1 - ((Math.min(Math.max(value, low), high) - low) / (high - low)) * (height - 2);
    const bar = (x, value) => pen.fillRect(left + x, y(0), 1, y(value) - y(0));
    pen.fillStyle = colour(MARKS.get(name) ?? "edge");
    if (name === "confidence") drawConfidence(scene, bar);
    for (const [values, xs] of name === "confidence" ? [] : columns) {
      for (const x of values ? xs : []) {
        const value = values[name][Math.floor(across[x] / bin) % TRACK_BINS];
        bar(x, MARKS.has(name) ? Math.sign(value) : value);
      }
    }
    pen.fillStyle = colour("line");
    pen.fillRect(left, top + height - 1, width, 1);
    [pen.textAlign, pen.textBaseline, pen.lineWidth, pen.strokeStyle] = ["left", "middle", 3, colour("card")];
    pen.fillStyle = colour("quiet");
    for (const draw of ["strokeText", "fillText"]) pen[draw](name, 3, top + height / 2);
    top += height;
  }
}

/** A bar for each join, the higher the more doubtful. A column shows its worst. */
function drawConfidence({ pen, layout, colour, toX, left, width }, bar) {
  const [worst, edited] = [new Float32Array(width).fill(2), new Set()];
  for (let n = 0; n < layout.count - 1; n++) {
    const x = Math.floor(toX(layout.at[n + 1]) - left);
    const confidence = x >= 0 && x < width ? layout.confidence(n) : null;
    if (confidence === "edited") edited.add(x);
    else if (confidence !== null) worst[x] = Math.min(worst[x], confidence);
  }
  worst.forEach((confidence, x) => {
    if (confidence > 1) return;
    pen.fillStyle = colour(confidence >= 0.9 ? "good" : confidence > 0.5 ? "warn" : "bad");
    bar(x, 0.2 + 0.8 * (1 - confidence));
  });
  pen.fillStyle = colour("busy");
  for (const x of edited) [x - 1, x].forEach((column) => bar(column, 1));
}
