"use strict";

// The colours of 0, 2, 4, 6, 8 and 10 bits a byte: ever lighter, so that grey print works too.
const RAMP = [[20, 16, 48], [78, 34, 128], [160, 50, 126], [228, 88, 96], [252, 162, 104], [252, 248, 190]];
const MOST_CELLS = 65536;
const tip = document.getElementById("tip");

function colour(bits) {
  const place = Math.min(bits / 2, RAMP.length - 1);
  const [low, high] = [RAMP[Math.floor(place)], RAMP[Math.ceil(place)]];
  return `rgb(${low.map((value, channel) => Math.round(value + (high[channel] - value) * (place % 1)))})`;
}

// The last of `rows` whose first field is at most `offset`.
function rowAt(rows, offset) {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle][0] <= offset) low = middle + 1;
    else high = middle;
  }
  return rows[low - 1];
}

function addressOf(data, offset) {
  const [start, address] = rowAt(data.pieces, offset) ?? [0, 0];
  return "$" + (address + offset - start).toString(16).padStart(4, "0");
}

function describe(data, offset, [start, length, bits, kind, distance]) {
  const label = rowAt(data.labels, offset);
  const symbol = label ? ` ${label[1]}${offset > label[0] ? "+" + (offset - label[0]) : ""}` : "";
  const source = distance ? ` from ${addressOf(data, start + distance)} (${distance > 0 ? "+" : ""}${distance})` : "";
  const bytes = data.hex.slice(2 * start, 2 * (start + Math.min(length, 12))).match(/../g) ?? [];
  const text = bytes.map((pair) => String.fromCharCode(parseInt(pair, 16))).join("").replace(/[^ -~]/g, ".");
  return [
    addressOf(data, offset) + symbol,
    `${kind}: ${length} ${length === 1 ? "byte" : "bytes"}${source}`,
    `${bits} bits, ${(bits / length).toFixed(2)} a byte`,
    `${bytes.join(" ")}${length > 12 ? " …" : ""}  ${text}`,
  ].join("\n");
}

// Where each byte is drawn, in the canvas's own pixels. In a large input, bytes share a cell.
function gridFor(size) {
  const bytesPerCell = Math.ceil(size / MOST_CELLS);
  const cells = Math.ceil(size / bytesPerCell);
  const columns = cells <= 1024 ? 64 : cells <= 8192 ? 128 : 256;
  const [left, side] = [112, 2048 / columns];
  return { bytesPerCell, cells, columns, left, side, rows: Math.ceil(cells / columns) };
}

function drawHeat(pen, data, { bytesPerCell, cells, columns, left, side, rows }) {
  const bits = new Float32Array(cells);
  for (const [start, length, cost] of data.packets) {
    for (let at = start; at < start + length; at++) bits[Math.floor(at / bytesPerCell)] += cost / length / bytesPerCell;
  }
  const seam = side >= 16 ? 1 : 0;
  bits.forEach((cost, cell) => {
    pen.fillStyle = colour(cost);
    pen.fillRect(left + (cell % columns) * side, Math.floor(cell / columns) * side, side - seam, side - seam);
  });
  Object.assign(pen, { fillStyle: "#85819b", font: "21px monospace", textAlign: "right", textBaseline: "top" });
  for (let row = 0; row < rows; row += 64 / side) {
    pen.fillText(addressOf(data, row * columns * bytesPerCell), left - 10, row * side);
  }
}

function outline(pen, { bytesPerCell, columns, left, side }, start, length, style) {
  const [first, last] = [start, start + length - 1].map((offset) => Math.floor(offset / bytesPerCell));
  Object.assign(pen, { strokeStyle: style, lineWidth: 3 });
  for (let cell = first; cell <= last; cell += columns - (cell % columns)) {
    const width = Math.min(last - cell + 1, columns - (cell % columns));
    pen.strokeRect(left + (cell % columns) * side, Math.floor(cell / columns) * side, width * side, side);
  }
}

function setUpHeatMap(section) {
  const data = JSON.parse(section.querySelector("script").textContent);
  const size = data.hex.length / 2;
  const grid = gridFor(size);
  const [heat, marks] = section.querySelectorAll("canvas");
  for (const canvas of [heat, marks]) {
    canvas.width = grid.left + grid.columns * grid.side;
    canvas.height = grid.rows * grid.side;
  }
  drawHeat(heat.getContext("2d"), data, grid);
  section.querySelector(".legend i").style.background = `linear-gradient(to right, ${RAMP.map((rgb) => `rgb(${rgb})`)})`;

  const pen = marks.getContext("2d");
  const clear = () => {
    pen.clearRect(0, 0, marks.width, marks.height);
    tip.hidden = true;
  };
  marks.addEventListener("pointerleave", clear);
  marks.addEventListener("pointermove", (event) => {
    clear();
    const box = marks.getBoundingClientRect();
    const scale = marks.width / box.width;
    const column = Math.floor(((event.clientX - box.left) * scale - grid.left) / grid.side);
    const row = Math.floor(((event.clientY - box.top) * scale) / grid.side);
    const offset = (row * grid.columns + column) * grid.bytesPerCell;
    const packet = column >= 0 && offset < size && rowAt(data.packets, offset);
    if (!packet) return;
    const [start, length, , , distance] = packet;
    if (distance) outline(pen, grid, start + distance, length, "#4de3c1");
    outline(pen, grid, start, length, "#fff");
    tip.textContent = describe(data, offset, packet);
    tip.hidden = false;
    tip.style.left = Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)) + "px";
    const fitsBelow = event.clientY + 18 + tip.offsetHeight < innerHeight;
    tip.style.top = event.clientY + (fitsBelow ? 18 : -12 - tip.offsetHeight) + "px";
  });
}

// One case at a time: the one in the address, or else the first that failed.
function showCase() {
  const cases = [...document.querySelectorAll("article")];
  const shown = cases.find((article) => "#" + article.id === location.hash) ?? document.querySelector("article.failed") ?? cases[0];
  for (const article of cases) article.hidden = article !== shown;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === "#" + shown.id;
  const heat = shown?.querySelector(".heat:not(.drawn)");
  if (heat) {
    setUpHeatMap(heat);
    heat.classList.add("drawn");
  }
}

addEventListener("hashchange", showCase);
showCase();
