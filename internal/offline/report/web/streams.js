// Sorts and filters the table of response times, once it is too long to take in at a glance.
"use strict";

(() => {
  const FEW_ROWS = 12;
  const rows = /** @type {HTMLElement[]} */ ([...document.querySelectorAll(".row:not(.head)")]);
  const filter = /** @type {HTMLInputElement} */ (document.getElementById("filter"));
  const order = /** @type {HTMLSelectElement} */ (document.getElementById("order"));
  const noMatch = /** @type {HTMLElement} */ (document.getElementById("no-match"));
  if (rows.length <= FEW_ROWS) return;

  /** @returns {void} */
  function arrange() {
    const wanted = filter.value.trim().toLowerCase();
    /** @type {(row: HTMLElement) => number} */
    const key = (row) => Number(row.dataset[order.value] ?? 0);
    for (const row of rows) row.hidden = !(row.textContent ?? "").toLowerCase().includes(wanted);
    noMatch.before(...[...rows].sort((a, b) => key(b) - key(a)));
    noMatch.hidden = rows.some((row) => !row.hidden);
  }

  document.getElementById("stream-controls")?.removeAttribute("hidden");
  filter.addEventListener("input", arrange);
  order.addEventListener("change", arrange);
})();
