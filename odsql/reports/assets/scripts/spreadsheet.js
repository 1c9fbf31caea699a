// A table of numbers, text and nulls, in the forms that a spreadsheet takes. Text stays text.

import { element } from "./cells.js";

/** A sheet has no more columns than this, so a wider table is laid on its side. */
const MOST_COLUMNS = 16_384;

export function transposed(rows) {
  return rows[0].map((_, place) => rows.map((row) => row[place]));
}

/** Text that a spreadsheet would run as a formula gets an apostrophe, as in odsql's own CSV. */
function guarded(text) {
  return /^'*([=@\t\r]|[+-](?![0-9.]*$))/.test(text) ? `'${text}` : text;
}

function delimited(rows, delimiter, needsQuotes) {
  const quoted = (text) => (needsQuotes(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const cell = (value) => (typeof value === "string" ? quoted(guarded(value)) : (value ?? ""));
  return rows.map((row) => `${row.map(cell).join(delimiter)}\r\n`).join("");
}

/** The byte order mark tells Excel that the file is in UTF-8. */
export function csvFile(rows) {
  return new Blob(["\ufeff", delimited(rows, ",", () => true)], { type: "text/csv" });
}

function escaped(text) {
  const legal = text.replace(/[^\t\n\r\x20-\ufffd]/g, "\ufffd");
  return legal.replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Puts the table on the clipboard, and returns whether that worked. */
export function copyTable(rows) {
  // Excel reads the style, and LibreOffice the attribute, as "this cell is text".
  const asText = `style='mso-number-format:"\\@"' sdnum="1033;0;@"`;
  const cell = (value) =>
    typeof value === "string" ? `<td ${asText}>${escaped(value)}</td>` : `<td>${value ?? ""}</td>`;
  const lines = rows.map((row) => `<tr>${row.map(cell).join("")}</tr>`);
  const fill = (event) => {
    event.clipboardData.setData("text/html", `<meta charset="utf-8"><table>${lines.join("")}</table>`);
    event.clipboardData.setData("text/plain", delimited(rows, "\t", (text) => /["\t\r\n]/.test(text)));
    event.preventDefault();
  };
  // Unlike navigator.clipboard, this keeps the cells' formats, and needs no permission.
  document.addEventListener("copy", fill);
  const copied = document.execCommand("copy");
  document.removeEventListener("copy", fill);
  return copied;
}

/** The smallest workbook that Excel opens: one sheet, with its text inline. */
export function workbookFile(rows) {
  const office = "http://schemas.openxmlformats.org/";
  const [main, related] = [`${office}spreadsheetml/2006/main`, `${office}officeDocument/2006/relationships`];
  const type = "application/vnd.openxmlformats-officedocument.spreadsheetml";
  const link = (kind, target) =>
    `<Relationships xmlns="${office}package/2006/relationships">` +
    `<Relationship Id="rId1" Type="${related}/${kind}" Target="${target}"/></Relationships>`;
  const parts = {
    "[Content_Types].xml":
      `<Types xmlns="${office}package/2006/content-types">` +
      `<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>` +
      `<Override PartName="/xl/workbook.xml" ContentType="${type}.sheet.main+xml"/>` +
      `<Override PartName="/xl/worksheets/sheet1.xml" ContentType="${type}.worksheet+xml"/></Types>`,
    "_rels/.rels": link("officeDocument", "xl/workbook.xml"),
    "xl/workbook.xml":
      `<workbook xmlns="${main}" xmlns:r="${related}">` +
      `<sheets><sheet name="Shortlist" sheetId="1" r:id="rId1"/></sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": link("worksheet", "worksheets/sheet1.xml"),
    "xl/worksheets/sheet1.xml": `<worksheet xmlns="${main}">${sheetXml(rows[0].length > MOST_COLUMNS ? transposed(rows) : rows)}</worksheet>`,
  };
  return new Blob(zipped(parts), { type: `${type}.sheet` });
}

function sheetXml(rows) {
  const letters = (place) =>
    (place >= 26 ? letters(Math.floor(place / 26) - 1) : "") + String.fromCharCode(65 + (place % 26));
  const cell = (value, address) => {
    if (typeof value === "number") return `<c r="${address}"><v>${value}</v></c>`;
    if (value === null) return "";
    // A reader would take _x0040_ for the character of that number.
    const text = escaped(value.replace(/_(?=x[0-9a-f]{4}_)/gi, "_x005F_"));
    return `<c r="${address}" t="inlineStr"><is><t xml:space="preserve">${text}</t></is></c>`;
  };
  const lines = rows.map((row, line) => {
    const cells = row.map((value, place) => cell(value, letters(place) + (line + 1)));
    return `<row r="${line + 1}">${cells.join("")}</row>`;
  });
  const widths = rows[0].map((_, place) => {
    const longest = Math.max(10, ...rows.map((row) => row[place]?.length ?? 0));
    return `<col min="${place + 1}" max="${place + 1}" width="${Math.min(60, longest + 2)}" customWidth="1"/>`;
  });
  return `<cols>${widths.join("")}</cols><sheetData>${lines.join("")}</sheetData>`;
}

/** The byte arrays of a ZIP archive that stores these texts, by name, without compression. */
function zipped(texts) {
  const encode = (text) => new TextEncoder().encode(text);
  const short = (value) => [value & 255, (value >>> 8) & 255];
  const long = (value) => [...short(value), ...short(value >>> 16)];
  const [files, directory] = [[], []];
  let offset = 0;
  for (const [path, text] of Object.entries(texts)) {
    const [name, content] = [encode(path), encode(text)];
    // The version, flags, method, time and date (1 January 1980); the checksum; then the lengths.
    const about = [20, 0, 0, 0, 33].flatMap(short);
    about.push(...[crc32(content), content.length, content.length].flatMap(long));
    about.push(...short(name.length), ...short(0));
    const header = Uint8Array.from([...long(0x04034b50), ...about, ...name]);
    files.push(header, content);
    directory.push(...long(0x02014b50), ...short(20), ...about, ...new Array(10).fill(0));
    directory.push(...long(offset), ...name);
    offset += header.length + content.length;
  }
  const entries = short(Object.keys(texts).length);
  const end = [...long(0x06054b50), ...long(0), ...entries, ...entries, ...long(directory.length)];
  return [...files, Uint8Array.from([...directory, ...end, ...long(offset), ...short(0)])];
}

function crc32(bytes) {
  let sum = ~0;
  for (const byte of bytes) {
    sum ^= byte;
    for (let bit = 0; bit < 8; bit++) sum = (sum >>> 1) ^ (sum & 1 ? 0xedb88320 : 0);
  }
  return ~sum;
}

export function download(file, name) {
  const link = element("a", { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
