// The map's canvas: what part of it is in view, and how the pointer moves it.

import { el } from "../dom.js";
import { levelFor, paint, sampled } from "./contacts.js";
import { GUTTER, drawBand, drawBoxes, drawMark, drawNames, drawTracks, tracksHeight } from "./overlay.js";

const FINEST = 8; // bases in a pixel
const MARGIN = 40; // pixels beyond the genome's ends that can be brought into view
const DRAG = 4; // pixels, within which a press is a click
const darkMode = matchMedia("(prefers-color-scheme: dark)");

/** The pixels are made on the CPU, so the canvas is kept there too. */
function blank(canvas, width, height) {
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  pen.resetTransform();
  pen.clearRect(0, 0, width, height);
  return pen;
}

/**
 * `x` and `y` are the view positions in the middle, and `scale` is the bases in a pixel.
 * `shown()` gives {layout, band, marks}. `on` has `click`, `hover` and `drawn`.
 */
export class ContactMap {
  #frame = 0;
  #picture = document.createElement("canvas");
  #painted = {};
  settings = { contrast: 1, coarser: 0, boxes: true, tracks: true };

  constructor(axis, tiles, shown, on, signal) {
    Object.assign(this, { axis, tiles, shown, on, x: axis.length / 2, y: axis.length / 2, scale: null });
    this.canvas = el("canvas", {
      tabindex: 0,
      role: "application",
      "aria-label": "Contact map. Press ? for the keys.",
    });
    const resized = new ResizeObserver(() => this.redraw());
    resized.observe(this.canvas);
    signal.addEventListener("abort", () => resized.disconnect());
    darkMode.addEventListener("change", () => this.redraw(true), { signal });
    this.#listen();
  }

  get dark() {
    return darkMode.matches;
  }

  get #trackNames() {
    return this.settings.tracks ? [...Object.keys(this.axis.tracks), "confidence"] : [];
  }

  /** Of the contacts, in the canvas. */
  get box() {
    const top = GUTTER + tracksHeight(this.#trackNames);
    const [width, height] = [this.canvas.clientWidth - GUTTER, this.canvas.clientHeight - top];
    return { left: GUTTER, top, width: Math.max(width, 1), height: Math.max(height, 1) };
  }

  get #side() {
    return Math.min(this.box.width, this.box.height);
  }

  /** Put (x, y) in the middle, with `span` bases along the shorter side. */
  show(x, y, span) {
    this.#moveTo(x, y, span / this.#side);
  }

  showAll() {
    this.show(this.axis.length / 2, this.axis.length / 2, this.axis.length * 1.02);
  }

  get span() {
    return this.scale * this.#side;
  }

  /** Bring a place on the diagonal into view, unless it is there. */
  reveal(at) {
    const { width, height } = this.box;
    const outside = (middle, size) => Math.abs(at - middle) > 0.49 * size * this.scale;
    if (outside(this.x, width) || outside(this.y, height)) this.#moveTo(at, at, this.scale);
  }

  pan(right, down) {
    this.#moveTo(this.x + right * this.scale, this.y + down * this.scale, this.scale);
  }

  /** The place (x, y) stays where it is. */
  zoom(factor, { x, y } = this) {
    const ratio = this.#allowed(this.scale / factor) / this.scale;
    this.#moveTo(x + (this.x - x) * ratio, y + (this.y - y) * ratio, this.scale * ratio);
  }

  #allowed(scale) {
    return Math.max(Math.min(scale, (1.1 * this.axis.length) / this.#side), Math.min(FINEST, this.axis.length / 1e4));
  }

  #moveTo(x, y, scale) {
    this.scale = this.#allowed(scale);
    const filling = (at, pixels) => {
      const half = Math.min((pixels / 2 - MARGIN) * this.scale, this.axis.length / 2);
      return Math.min(Math.max(at, half), this.axis.length - half);
    };
    [this.x, this.y] = [filling(x, this.box.width), filling(y, this.box.height)];
    this.redraw();
  }

  /** `anew` if the contacts look different though the view and the layout are the same. */
  redraw(anew = false) {
    if (anew) this.#painted = {};
    this.canvas.ariaBusy = "true";
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (this.scale && this.canvas.isConnected) this.#draw();
    });
  }

  #draw() {
    const [{ canvas, scale, box }, { layout, band, marks }] = [this, this.shown()];
    const [ratio, styles, colours] = [devicePixelRatio, getComputedStyle(canvas), {}];
    const pen = blank(canvas, Math.round(canvas.clientWidth * ratio), Math.round(canvas.clientHeight * ratio));
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    [pen.font, pen.imageSmoothingEnabled] = [`11px ${styles.fontFamily}`, false];
    const [x0, y0] = [this.x - (box.width / 2) * scale, this.y - (box.height / 2) * scale];
    const scene = {
      ...box,
      pen,
      layout,
      scale,
      first: layout.pieceAt(Math.max(x0, y0)),
      last: layout.pieceAt(Math.min(x0 + box.width * scale, y0 + box.height * scale)),
      toX: (at) => box.left + (at - x0) / scale,
      toY: (at) => box.top + (at - y0) / scale,
      colour: (name) => (colours[name] ??= styles.getPropertyValue(`--${name}`)),
    };
    this.level = levelFor(this.axis.levels, scale, this.settings.coarser);
    const [across, view] = [sampled(layout, x0, scale, box.width), [x0, y0, scale, box.width, box.height].join()];
    if (this.#painted.view !== view || this.#painted.layout !== layout) {
      this.tiles.begin();
      this.#paint(across, sampled(layout, y0, scale, box.height));
      this.#painted = { view, layout };
    }
    pen.save();
    pen.beginPath();
    pen.rect(box.left, box.top, box.width, box.height);
    pen.clip();
    pen.drawImage(this.#picture, box.left, box.top);
    if (this.settings.boxes) drawBoxes(scene);
    if (band) drawBand(scene, ...band);
    for (const [at, tone] of marks) drawMark(scene, at, tone);
    pen.restore();
    drawNames(scene);
    if (this.settings.tracks) drawTracks(scene, this.#trackNames, this.tiles, this.level, across);
    canvas.ariaBusy = String(!this.tiles.complete);
    this.on.drawn();
  }

  #paint(across, down) {
    const image = new ImageData(across.length, down.length);
    paint(image, this.tiles, this.axis.levels, this.level, across, down, this.settings.contrast, this.dark);
    blank(this.#picture, image.width, image.height).putImageData(image, 0, 0);
  }

  /** `along` is the place that a click means: the row in the left gutter, and elsewhere the column. */
  #pointed({ offsetX, offsetY }) {
    const { left, top, width, height } = this.box;
    const x = this.x + (offsetX - left - width / 2) * this.scale;
    const y = this.y + (offsetY - top - height / 2) * this.scale;
    const onName = offsetX < left || (offsetY < top && offsetY >= top - GUTTER);
    return { x, y, along: offsetX < left ? y : x, onName };
  }

  #listen() {
    const { canvas } = this;
    let press = null;
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      press = { x: event.clientX, y: event.clientY, dragged: false };
    };
    canvas.onpointermove = (event) => {
      if (!press) return this.on.hover(this.#pointed(event));
      const [right, down] = [press.x - event.clientX, press.y - event.clientY];
      if (!press.dragged && Math.hypot(right, down) < DRAG) return;
      press = { x: event.clientX, y: event.clientY, dragged: true };
      this.pan(right, down);
    };
    canvas.onpointerup = (event) => {
      if (press && !press.dragged) this.on.click(this.#pointed(event), event);
      press = null;
    };
    canvas.onpointercancel = () => (press = null);
    canvas.onpointerleave = () => this.on.hover(null);
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 33 : 1);
      this.zoom(2 ** (-pixels / (event.ctrlKey ? 60 : 240)), this.#pointed(event));
    });
  }
}
