// Paints the timeline. Times are in microseconds from the start of a stretch.
"use strict";

/**
 * @typedef {{start: number[], length: number[], value: number[]}} Spans
 * @typedef {Spans & {name: string, class: number[], text: string[], faults: Record<number, string>,
 *   notes: Record<number, string>}} Frames
 * @typedef {{title: string, note: string, origin: number, length: number, view: number[], mark: number[],
 *   stream: number, cycles: Spans, messages: Spans, buses: Frames[], cycleNotes?: string[]}} Stretch
 * @typedef {{streams: string[], classes: string[], stretches: Stretch[], waiting: string, wait: string}} Timeline
 * @typedef {{from: number, to: number}} View
 *
 * @typedef {object} Item One box in a lane.
 * @property {number} start
 * @property {number} length
 * @property {string} colour the name of a CSS variable
 * @property {number} opacity
 * @property {string} label
 * @property {string} detail
 *
 * @typedef {{name: string, height: number, inset: number, strong: boolean, items: Item[]}} Lane
 */

const AXIS_HEIGHT = 22;

/**
 * @param {number} width of the canvas, in CSS pixels
 * @returns {number} the room for the lanes' names
 */
function gutterOf(width) {
  return width < 600 ? 88 : 140;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {number} room in CSS pixels
 * @returns {string}
 */
function shortened(pen, text, room) {
  const letters = [...text];
  if (pen.measureText(text).width <= room) return text;
  // Names from one DBC file tend to begin alike, so the cut is in the middle.
  for (let kept = Math.min(letters.length - 1, Math.floor(room / 4)); kept > 0; kept--) {
    const short = [...letters.slice(0, Math.ceil(kept / 2)), "…", ...letters.slice(letters.length - (kept >> 1))].join("");
    if (pen.measureText(short).width <= room) return short;
  }
  return "";
}

/**
 * @param {number} least
 * @returns {number} the next of 1, 2, 5, 10, 20 ...
 */
function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * ([1, 2, 5].find((n) => n * decade >= least) ?? 10);
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Stretch} stretch
 * @param {Lane[]} lanes
 * @param {View} view
 * @returns {void}
 */
function drawTimeline(canvas, stretch, lanes, view) {
  const height = lanes.reduce((sum, lane) => sum + lane.height, AXIS_HEIGHT);
  canvas.style.height = `${height}px`;
  const width = canvas.clientWidth;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.textBaseline = "middle";

  const style = getComputedStyle(canvas);
  const gutter = gutterOf(width);
  const scale = Math.max(1, width - gutter) / (view.to - view.from);
  /** @type {(time: number) => number} */
  const xOf = (time) => gutter + (time - view.from) * scale;
  /** @type {(colour: string, opacity?: number) => void} */
  const ink = (colour, opacity = 1) => {
    pen.fillStyle = style.getPropertyValue(`--${colour}`);
    pen.globalAlpha = opacity;
  };

  /** @returns {void} */
  function drawAxis() {
    const step = roundStep(110 / scale);
    const digits = Math.max(0, 3 - Math.floor(Math.log10(step)));
    for (let at = Math.ceil((stretch.origin + view.from) / step) * step; at <= stretch.origin + view.to; at += step) {
      const x = Math.round(xOf(at - stretch.origin));
      const label = `${(at / 1000).toFixed(digits)} ms`;
      ink("line");
      pen.fillRect(x, 4, 1, height);
      ink("faint");
      if (x + 4 + pen.measureText(label).width <= width) pen.fillText(label, x + 4, 10);
    }
  }

  /** @returns {void} */
  function drawMark() {
    const [left, right] = stretch.mark.map(xOf);
    ink("warning", 0.12);
    pen.fillRect(left, AXIS_HEIGHT, right - left, height);
    ink("warning");
    for (const x of [left, right]) pen.fillRect(Math.round(x), AXIS_HEIGHT, 1, height);
  }

  /** @type {(lane: Lane, top: number) => void} */
  function drawItems(lane, top) {
    for (const item of lane.items) {
      const left = Math.max(gutter, xOf(item.start));
      const room = Math.min(width, xOf(item.start + item.length)) - left;
      if (room <= 0) continue;
      ink(item.colour, item.opacity);
      pen.fillRect(left, top + lane.inset, room > 4 ? room - 1 : room, lane.height - 2 * lane.inset);
      if (room < 32 || !item.label) continue;
      const label = shortened(pen, item.label, room - 3);
      if (label !== item.label && (room < 60 || item.colour === "idle")) continue; // A cut number would mislead.
      ink(item.opacity > 0.6 && item.colour !== "idle" ? "card" : "ink");
      pen.fillText(label, left + (room - 1 - pen.measureText(label).width) / 2, top + lane.height / 2 + 0.5);
    }
    // Queued messages overlap, so their ends are marked after all bars are down.
    ink("data");
    for (const item of lane.items) {
      if (item.colour === "waiting") pen.fillRect(xOf(item.start + item.length) - 2, top + 3, 2, lane.height - 6);
    }
  }

  let top = AXIS_HEIGHT;
  for (const lane of lanes) {
    pen.font = `${lane.strong ? 600 : 400} 12px ${style.fontFamily}`;
    ink(lane.strong ? "ink" : "faint");
    pen.fillText(shortened(pen, lane.name, gutter - 6), 0, top + lane.height / 2);
    top += lane.height;
  }
  pen.font = `11px ${style.fontFamily}`;
  pen.rect(gutter, 0, width, height);
  pen.clip();
  drawAxis();
  if (stretch.mark[1] > 0) drawMark();
  top = AXIS_HEIGHT;
  for (const lane of lanes) {
    drawItems(lane, top);
    top += lane.height;
  }
}
