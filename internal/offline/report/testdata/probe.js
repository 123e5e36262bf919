// Runs before the page's own scripts, uses the page as a reader would, and leaves its findings in #probe.
"use strict";

/** @type {string[]} */
const errors = [];
addEventListener("error", (event) => errors.push(event.message));
addEventListener("securitypolicyviolation", (event) => errors.push(`blocked ${event.blockedURI}`));

addEventListener("load", () => {
  const canvas = /** @type {HTMLCanvasElement} */ (document.getElementById("canvas"));
  const box = canvas.getBoundingClientRect();
  /** @type {(selector: string) => string[]} */
  const texts = (selector) => [...document.querySelectorAll(selector)].map((e) => e.textContent ?? "");
  /** @type {(across: number, down: number) => {clientX: number, clientY: number, bubbles: boolean}} */
  const at = (across, down) => ({ clientX: box.left + across * box.width, clientY: box.top + down, bubbles: true });
  /** @type {(id: string, value: string, type: string) => void} */
  const enter = (id, value, type) => {
    const control = /** @type {HTMLInputElement} */ (document.getElementById(id));
    control.value = value;
    control.dispatchEvent(new Event(type));
  };

  /** @type {Record<string, {span: number, from: number, repainted: boolean}>} */
  const views = {};
  /** @type {(name: string, act: () => void) => void} */
  const step = (name, act) => {
    const before = canvas.toDataURL();
    act();
    const [span, from] = texts("#range")[0].split(" from ").map(parseFloat);
    views[name] = { span, from, repainted: canvas.toDataURL() !== before };
  };
  const details = new Set();
  step("open", () => {
    for (let across = 0; across < 1; across += 0.005) {
      canvas.dispatchEvent(new PointerEvent("pointermove", at(across, 60)));
      details.add(texts("#detail")[0]);
    }
  });
  step("in", () => document.getElementById("zoom-in")?.click());
  step("out", () => canvas.dispatchEvent(new KeyboardEvent("keydown", { key: "-" })));
  step("wheel", () => canvas.dispatchEvent(new WheelEvent("wheel", { ...at(0.6, 60), deltaY: -400 })));
  step("drag", () => {
    canvas.dispatchEvent(new PointerEvent("pointerdown", at(0.8, 60)));
    canvas.dispatchEvent(new PointerEvent("pointermove", at(0.5, 60)));
    canvas.dispatchEvent(new PointerEvent("pointerup", at(0.5, 60)));
  });
  step("all", () => document.getElementById("zoom-all")?.click());
  step("start", () => enter("stretch", texts("#stretch option").at(-1) ?? "", "change"));

  const names = texts(".row .name b, #servers tbody th");
  const overflow = document.documentElement.scrollWidth - document.documentElement.clientWidth;
  if (document.getElementById("filter")) enter("filter", "S14", "input");
  const findings = {
    errors, views, details: [...details], names, overflow,
    filtered: texts(".row:not([hidden]) .name b"), options: texts("#follow option"), images: document.images.length,
  };
  document.body.replaceChildren(Object.assign(document.createElement("pre"), { id: "probe", textContent: JSON.stringify(findings) }));
});
