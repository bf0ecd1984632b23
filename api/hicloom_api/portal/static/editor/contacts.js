// The contacts of the visible part of the map, as an image.

import { grouped } from "./layout.js";
import { BINS, decoded } from "./tiles.js";

// Lightness changes steadily along each scale, so it reads in grey and for colour-blind readers.
const SCALES = {
  light: [0xffffff, 0xfdeec0, 0xf9bb62, 0xee7434, 0xc62828, 0x74112b, 0x1d0616],
  dark: [0x101114, 0x35193f, 0x7d1f4b, 0xc8402f, 0xf08a34, 0xfbd070, 0xfffbe6],
};
const LEAST_PIXELS = 1.5; // of a bin
const ENOUGH = 0.7; // contacts expected beside the diagonal, below which bins grow
const MOST_PIXELS = 12; // to which they grow for that

/** The finest level whose bins can be seen and are not mostly empty, made coarser by `coarser` levels. */
export function levelFor(levels, scale, coarser) {
  const fits = ({ bin, diagonal }) =>
    bin >= LEAST_PIXELS * scale && (diagonal >= ENOUGH || 2 * bin > MOST_PIXELS * scale);
  const [visible, usual] = [({ bin }) => bin >= LEAST_PIXELS * scale, fits].map((test) => levels.findIndex(test));
  return usual < 0 ? levels.length - 1 : Math.min(Math.max(usual + coarser, visible), levels.length - 1);
}

/** The contacts at the scale's two ends. They depend on the level alone, so a colour means the same all over the map. */
export function range({ diagonal, background }, contrast) {
  return { floor: Math.max(5 * background, 0.2) / contrast, top: Math.max(2 * diagonal, 3) / contrast ** 2 };
}

export const gradient = (dark) =>
  `linear-gradient(90deg, ${SCALES[dark ? "dark" : "light"].map((c) => `#${c.toString(16).padStart(6, "0")}`)})`;

function palette(level, contrast, dark) {
  const [{ floor, top }, stops, colours] = [range(level, contrast), SCALES[dark ? "dark" : "light"], []];
  for (let code = 0; code < 256; code++) {
    const at = Math.min(Math.log1p(decoded(code) / floor) / Math.log1p(top / floor), 0.9999) * (stops.length - 1);
    const [from, to, part] = [stops[Math.floor(at)], stops[Math.floor(at) + 1], at % 1];
    colours.push(
      ...[16, 8, 0].map((shift) => ((from >> shift) & 255) * (1 - part) + ((to >> shift) & 255) * part),
      255,
    );
  }
  return new Uint32Array(Uint8Array.from(colours).buffer);
}

/** For each pixel of a side, the axis's base in its middle; -1 beyond the genome. */
export function sampled(layout, start, scale, pixels) {
  return Float64Array.from({ length: pixels }, (_, n) => {
    const view = start + (n + 0.5) * scale;
    return view < 0 || view >= layout.axis.length ? -1 : layout.toAxis(view);
  });
}

/** The pixels of a side, by the tile that they fall in, which is `size` bases wide. */
export function byTile(bases, size) {
  const groups = grouped(bases.keys(), (pixel) => Math.floor(bases[pixel] / size));
  groups.delete(-1);
  return groups;
}

/** A coarser tile stands in for one that has yet to arrive. */
export function paint(image, tiles, levels, level, across, down, contrast, dark) {
  const [pixels, palettes] = [new Uint32Array(image.data.buffer).fill(0), []];
  const columns = byTile(across, levels[level].bin * BINS);
  for (const [row, ys] of byTile(down, levels[level].bin * BINS)) {
    for (const [column, xs] of columns) {
      let [up, tile] = [-1, null];
      while (!tile && level + ++up < levels.length) {
        tile = tiles.tile(level + up, Math.min(row, column) >> up, Math.max(row, column) >> up, up === 0);
      }
      if (!tile) continue;
      const colours = (palettes[up] ??= palette(levels[level + up], contrast, dark));
      const within = (base) => Math.floor(base / levels[level + up].bin) % BINS;
      const [xStep, yStep] = row > column ? [BINS, 1] : [1, BINS];
      const offsets = Int32Array.from(xs, (x) => within(across[x]) * xStep);
      for (const y of ys) {
        const [line, offset] = [y * image.width, within(down[y]) * yStep];
        for (let n = 0; n < xs.length; n++) pixels[line + xs[n]] = colours[tile[offset + offsets[n]]];
      }
    }
  }
}
