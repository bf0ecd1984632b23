// The user's tracks, as strips along the foot of the large map.

const STRIP = 40; // CSS pixels, unless all strips would cover more than STRIPS_SHARE of the map
const STRIPS_SHARE = 0.4;

class Tracks {
  /** `codes` holds a byte for each finest bin of each track on each map: 0 for no value, and 1 to 255 from `low` to `high`. */
  constructor(listed, codes, maps) {
    let at = 0;
    const take = ({ name, levels }) => [name, codes.subarray(at, (at += levels[0].bins))];
    this.all = listed.map((track) => ({ ...track, codes: Object.fromEntries(maps.map(take)) }));
  }

  /** The mean over a stretch of a map, or NaN. */
  mean({ low, high, codes }, map, start, end) {
    let [sum, count] = [0, 0];
    for (const code of codes[map.name].subarray(Math.max(0, start / map.finest), Math.floor(end / map.finest) + 1)) {
      sum += code;
      count += code > 0;
    }
    return low + ((sum / count - 1) / 254) * (high - low);
  }

  /** Each track's name and value at a position, for the readout. */
  describe(map, position) {
    const values = this.all.map((track) => [track.name, this.mean(track, map, position, position)]);
    return values.filter(([, value]) => !Number.isNaN(value)).map(([name, value]) => `; ${name} about ${Number(value.toPrecision(2))}`).join("");
  }

  draw(context, { map, x, span }, side, { page, ink, style }) {
    const height = Math.min(STRIP, (STRIPS_SHARE * side) / this.all.length);
    const at = (pixel) => x + (pixel / side - 0.5) * span;
    Object.assign(context, { font: "11px system-ui, sans-serif", textAlign: "left", strokeStyle: page, lineWidth: 3, lineJoin: "round" });
    this.all.forEach((track, number) => {
      const top = side - (this.all.length - number) * height;
      const toY = (value) => top + height - ((height - 4) * (value - track.low)) / (track.high - track.low || 1);
      Object.assign(context, { fillStyle: page, globalAlpha: 0.85 });
      context.fillRect(0, top, side, height);
      Object.assign(context, { fillStyle: style.track, globalAlpha: 1 });
      for (let pixel = 0; pixel < side; pixel++) context.fillRect(pixel, toY(0), 1, toY(this.mean(track, map, at(pixel), at(pixel + 1))) - toY(0));
      const label = `${track.name} (${Number(track.low.toPrecision(2))} to ${Number(track.high.toPrecision(2))})`;
      context.fillStyle = ink;
      context.strokeText(label, 4, top + 13);
      context.fillText(label, 4, top + 13);
    });
  }
}
