// Where each pixel of a strip is drawn: in rows that wrap, or as the grid that a route gives.

import { bytesOf } from "./dom.js";

const LARGEST = 26;
const SMALLEST = 3;
const BETWEEN_PARTS = 8;

export const bandOf = (cell) => (cell >= 10 ? 3 : 1);
const rowHeight = (cell) => cell + (cell >= 10 ? 2 : 1) * bandOf(cell);

// Grids come highest first, and one that overlaps a higher one is left out.
function parts(count, grids) {
  const kept = [];
  for (const grid of grids) {
    const apart = (other) => other.first >= grid.first + grid.count || grid.first >= other.first + other.count;
    if (grid.first + grid.count <= count && kept.every(apart)) kept.push(grid);
  }
  const found = [];
  let next = 0;
  for (const grid of kept.sort((one, other) => one.first - other.first)) {
    found.push({ first: next, count: grid.first - next }, grid);
    next = grid.first + grid.count;
  }
  return [...found, { first: next, count: count - next }].filter((part) => part.count);
}

function wrapped(count, width) {
  const fitting = Math.sqrt((width * 64) / count);
  const wanted = Math.max(Math.min(fitting, LARGEST), count > 1500 ? SMALLEST : 12);
  let columns = Math.max(Math.floor(width / wanted), 1);
  if (columns >= 20) columns -= columns % 10; // so that pixels are easy to count
  const cell = Math.min(width / columns, LARGEST + 6);
  return { cell, place: (index) => [index % columns, Math.floor(index / columns)] };
}

function serpentine({ count, run, upright }, width) {
  const [along, across] = [Math.min(run, count), Math.ceil(count / run)];
  const [columns, rows] = upright ? [across, along] : [along, across];
  const cell = Math.min(width / columns, Math.max(200 / rows, 12), LARGEST);
  if (cell < SMALLEST) return wrapped(count, width);
  const place = (index) => {
    const line = Math.floor(index / run);
    const step = line % 2 ? Math.min(run, count - line * run) - 1 - (index % run) : index % run;
    return upright ? [line, step] : [step, line];
  };
  // A tall grid is kept short, and its pixels are widened so that a finger can hit them.
  return { cell, place, wide: Math.min(width / columns, 4 * cell, cell < LARGEST ? 56 : cell) };
}

// Pixels that a map leaves out go in rows below its picture.
function matrix({ count, width: columns, places }, width) {
  const order = new Int32Array(bytesOf(places).buffer);
  let next = columns * (Math.floor(Math.max(...order) / columns) + 1);
  const spots = order.map((place) => (place < 0 ? next++ : place));
  const cell = Math.min(width / columns, Math.max(360 / Math.ceil(next / columns), SMALLEST), LARGEST);
  if (cell < SMALLEST) return wrapped(count, width);
  return { cell, wide: rowHeight(cell) * columns <= width ? rowHeight(cell) : cell, place: (index) => [spots[index] % columns, Math.floor(spots[index] / columns)] };
}

export function layOut(count, grids, width) {
  const cells = [];
  let height = 0;
  for (const part of parts(count, grids)) {
    const top = height && height + BETWEEN_PARTS;
    const { cell, place, wide = cell } = part.places ? matrix(part, width) : part.run ? serpentine(part, width) : wrapped(part.count, width);
    for (let index = 0; index < part.count; index++) {
      const [column, row] = place(index);
      cells.push({ x: column * wide, y: top + row * rowHeight(cell), size: cell, wide });
      height = Math.max(height, top + (row + 1) * rowHeight(cell));
    }
  }
  return { cells, height };
}

export function pixelAt(cells, x, y) {
  return cells.findIndex((cell) =>
    x >= cell.x && x < cell.x + cell.wide && y >= cell.y && y < cell.y + rowHeight(cell.size));
}
