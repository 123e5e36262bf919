// Lays the timeline's data out in lanes, and lets the reader zoom, pan and inspect it.
"use strict";

(() => {
  const MOST_STREAM_LANES = 8;
  const NARROWEST_VIEW = 50; // microseconds
  const HELP = "Scroll to zoom, drag to pan, point for details.";
  const ALARMS = ["late", "offence"];

  /** @type {(id: string) => HTMLElement} */
  const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
  const canvas = /** @type {HTMLCanvasElement} */ (element("canvas"));
  const stretchChoice = /** @type {HTMLSelectElement} */ (element("stretch"));
  const streamChoice = /** @type {HTMLSelectElement} */ (element("follow"));
  /** @type {Timeline} */
  const data = JSON.parse(element("timeline-data").textContent ?? "");
  /** @type {Record<string, string>} */
  const NAMES = {
    stop: "STOP", errors: "struck by a fault", offence: "no grant, too fast or faulty", unjudged: "doubled or not judged", waiting: data.waiting,
  };

  let stretch = data.stretches[0];
  /** @type {Lane[]} */
  let lanes = [];
  /** @type {View} */
  let view = { from: 0, to: 1 };
  /** @type {number | undefined} the time that a drag holds on to */
  let held;

  /** @type {(micros: number) => string} */
  const ms = (micros) => `${(micros / 1000).toFixed(3)} ms`;
  /** @type {(spans: Spans, i: number) => string} */
  const when = (spans, i) => `${ms(spans.length[i])} from ${ms(stretch.origin + spans.start[i])}`;

  /** @returns {Lane} */
  function cycleLane() {
    const { cycles } = stretch;
    const items = cycles.start.map((start, i) => ({
      start, length: cycles.length[i], colour: "idle", opacity: 1, label: ms(cycles.length[i]),
      detail: `Cycle of ${when(cycles, i)}; messages delivered: ${cycles.value[i]}${stretch.cycleNotes ? `; ${stretch.cycleNotes[i]}` : ""}`,
    }));
    return { name: "cycles", height: 24, inset: 3, strong: false, items };
  }

  /** @type {(bus: Frames, followed: number) => Lane} */
  function busLane(bus, followed) {
    const items = bus.start.map((start, i) => {
      const kind = data.classes[bus.class[i]];
      const stranger = ALARMS.includes(kind) || kind === "unjudged";
      const label = data.streams[bus.value[i]] ?? (stranger ? bus.text[i].split("#")[0] : NAMES[kind] ?? kind);
      const note = bus.notes[i];
      const fault = bus.faults[i];
      return {
        start, length: bus.length[i], colour: fault ? "errors" : kind, label,
        opacity: fault || ALARMS.includes(kind) || bus.value[i] < 0 || bus.value[i] === followed ? 1 : 0.4,
        detail: `${kind === "reply" ? "reply to " : ""}${label}: frame ${bus.text[i]}, ${when(bus, i)}${fault ? `; fault: ${fault}` : ""}${note ? `; ${note}` : ""}`,
      };
    });
    return { name: bus.name, height: 32, inset: 3, strong: true, items };
  }

  /** @type {(stream: number, followed: number, frames: Item[]) => Lane} */
  function streamLane(stream, followed, frames) {
    const { messages } = stretch;
    const name = data.streams[stream];
    const items = messages.start.flatMap((start, i) => messages.value[i] !== stream ? [] : [{
      start, length: messages.length[i], colour: "waiting", opacity: 1, label: "",
      detail: `${name}: ${data.wait} ${when(messages, i)}`,
    }]);
    const own = frames.filter((f, i) => stretch.buses[0].value[i] === stream && (f.colour === "reply" || ALARMS.includes(f.colour)));
    return { name, height: 17, inset: 5, strong: stream === followed, items: [...items, ...own.map((f) => ({ ...f, label: "", opacity: 1 }))] };
  }

  /**
   * With many streams, only the followed one and those that wait beside the mark get a lane.
   * @type {(followed: number) => number[]}
   */
  function streamsToShow(followed) {
    if (data.streams.length <= MOST_STREAM_LANES) return [...data.streams.keys()];
    const { start, length, value } = stretch.messages;
    /** @type {(i: number) => number} */
    const distance = (i) => Math.abs(start[i] + length[i] - stretch.mark[1]);
    const nearest = [...value.keys()].sort((a, b) => distance(a) - distance(b)).map((i) => value[i]);
    return [...new Set([followed, ...nearest])].slice(0, MOST_STREAM_LANES);
  }

  /** @returns {void} */
  function layOut() {
    const followed = streamChoice.selectedIndex;
    const [first, ...others] = stretch.buses.map((bus) => busLane(bus, followed));
    const streams = streamsToShow(followed).map((stream) => streamLane(stream, followed, first.items));
    // The frames of a capture can overlap, and none may hide one that is at fault.
    first.items.sort((a, b) => Number(ALARMS.includes(a.colour)) - Number(ALARMS.includes(b.colour)));
    lanes = [...(stretch.cycles.start.length > 0 ? [cycleLane()] : []), first, ...streams, ...others];
    const used = new Set(lanes.flatMap((lane) => lane.items.map((item) => item.colour)));
    element("timeline-key").replaceChildren(...[...data.classes, "errors", "waiting"].filter((c) => used.has(c)).map(keyEntry));
  }

  /** @type {(colour: string) => HTMLElement} */
  function keyEntry(colour) {
    const entry = document.createElement("li");
    entry.append(Object.assign(document.createElement("i"), { className: `swatch ${colour}` }), NAMES[colour] ?? colour);
    return entry;
  }

  /** @type {(from: number, span: number) => void} */
  function show(from, span) {
    span = Math.min(Math.max(span, NARROWEST_VIEW), stretch.length);
    from = Math.max(0, Math.min(from, stretch.length - span));
    view = { from, to: from + span };
    element("range").textContent = `${ms(span)} from ${ms(stretch.origin + from)}`;
    drawTimeline(canvas, stretch, lanes, view);
  }

  /** @type {(views: number) => void} */
  const pan = (views) => show(view.from + views * (view.to - view.from), view.to - view.from);

  /** @type {(factor: number, around?: number) => void} */
  function zoom(factor, around = (view.from + view.to) / 2) {
    factor = Math.max(factor, NARROWEST_VIEW / (view.to - view.from));
    show(around - (around - view.from) * factor, (view.to - view.from) * factor);
  }

  /** @returns {number} microseconds in one pixel */
  const pixel = () => (view.to - view.from) / (canvas.clientWidth - gutterOf(canvas.clientWidth));

  /** @type {(event: MouseEvent) => number} */
  const timeOf = (event) =>
    view.from + (event.clientX - canvas.getBoundingClientRect().left - gutterOf(canvas.clientWidth)) * pixel();

  /** @type {(event: MouseEvent) => void} */
  function inspect(event) {
    const time = timeOf(event);
    let y = event.clientY - canvas.getBoundingClientRect().top - AXIS_HEIGHT;
    const lane = y < 0 || time < view.from ? undefined : lanes.find((l) => (y -= l.height) < 0);
    const hits = lane?.items.filter((i) => time >= i.start && time <= i.start + Math.max(i.length, pixel())) ?? [];
    const item = hits.find((i) => ALARMS.includes(i.colour)) ?? hits[0];
    element("detail").textContent = item?.detail ?? HELP;
  }

  /** @returns {void} */
  function openStretch() {
    stretch = data.stretches[stretchChoice.selectedIndex];
    if (stretch.stream >= 0) streamChoice.selectedIndex = stretch.stream;
    element("note").textContent = stretch.note;
    element("detail").textContent = HELP;
    layOut();
    show(stretch.view[0], stretch.view[1] - stretch.view[0]);
  }

  /** @type {Record<string, () => void>} */
  const keys = {
    "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), ArrowLeft: () => pan(-0.2), ArrowRight: () => pan(0.2),
  };
  canvas.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  canvas.addEventListener("wheel", (event) => {
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (!sideways && event.deltaY > 0 && view.to - view.from >= stretch.length) return; // The page scrolls on.
    event.preventDefault();
    if (sideways) pan((event.deltaX * unit) / canvas.clientWidth);
    else zoom(Math.exp((event.deltaY * unit) / 400), timeOf(event));
  }, { passive: false });
  canvas.addEventListener("pointerdown", (event) => {
    held = timeOf(event);
    inspect(event);
  });
  canvas.addEventListener("pointermove", inspect);
  addEventListener("pointermove", (event) => {
    if (held !== undefined) show(view.from + held - timeOf(event), view.to - view.from);
  });
  for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => (held = undefined));
  element("zoom-in").addEventListener("click", keys["+"]);
  element("zoom-out").addEventListener("click", keys["-"]);
  element("zoom-all").addEventListener("click", () => show(0, stretch.length));
  stretchChoice.addEventListener("change", openStretch);
  streamChoice.addEventListener("change", () => {
    layOut();
    pan(0);
  });
  addEventListener("resize", () => pan(0));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => pan(0));

  stretchChoice.append(...data.stretches.map((s) => new Option(s.title)));
  streamChoice.append(...data.streams.map((name) => new Option(name)));
  element("timeline").hidden = false;
  openStretch();
})();
