// Paper cannot scroll. So a wide table is printed in blocks of columns, which repeat its names.

import { element } from "./cells.js";
import { range } from "./scores.js";

/** The pixels between the margins of an upright A4 sheet, less a little for safety. */
const PRINTED_WIDTH = 670;
/** These follow print.css: the widest text, a cell's padding, and the font of a bold cell. */
const [WIDEST_TEXT, CELL_PADDING, PRINTED_FONT] = [200, 12, "bold 10.5px Helvetica, Arial, sans-serif"];

export function layOutForPrint() {
  removePrintLayout();
  for (const table of document.querySelectorAll("table[data-names]")) {
    if (!table.rows.length || table.closest("details:not([open])")) continue;
    const blocks = blocksOf(columnWidths(table), Number(table.dataset.names));
    table.after(element("div", { className: "for-print" }, ...blocks.map((kept) => cutTo(table, kept))));
  }
}

export function removePrintLayout() {
  for (const copy of document.querySelectorAll(".for-print")) copy.remove();
}

/** The width that each column needs. A heading can wrap between its words. */
function columnWidths(table) {
  const canvas = Object.assign(element("canvas", {}).getContext("2d"), { font: PRINTED_FONT });
  const width = (text) => Math.min(WIDEST_TEXT, canvas.measureText(text).width);
  const [head, ...lines] = [...table.rows];
  return [...head.cells].map((heading, place) => {
    const names = [...heading.querySelectorAll(".text")].map((name) => name.textContent);
    const words = heading.textContent.split(/\s|(?<=_)/);
    const texts = new Set([...names, ...words, ...lines.map((line) => line.cells[place].textContent)]);
    return CELL_PADDING + [...texts].reduce((most, text) => Math.max(most, width(text)), 0);
  });
}

/** Lists of the columns that fit on a sheet together. Each starts with the first `names`. */
function blocksOf(widths, names) {
  const widthOf = (block) => block.reduce((sum, place) => sum + widths[place], 0);
  const blocks = [range(names)];
  for (const place of range(widths.length).slice(names)) {
    const block = blocks.at(-1);
    if (block.length > names && widthOf([...block, place]) > PRINTED_WIDTH) blocks.push(range(names));
    blocks.at(-1).push(place);
  }
  return blocks;
}

function cutTo(table, kept) {
  const shell = (node, children) => {
    const copy = node.cloneNode();
    for (const child of children) copy.append(child);
    return copy;
  };
  const line = (row) => shell(row, kept.map((place) => row.cells[place].cloneNode(true)));
  const copy = element("table", {}, ...[...table.children].map((part) => shell(part, [...part.rows].map(line))));
  // Chromium leaves buttons out of the headings that it repeats on each sheet.
  for (const button of copy.querySelectorAll("[name=sort]")) button.replaceWith(...button.childNodes);
  return copy;
}
