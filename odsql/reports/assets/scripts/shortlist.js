// The designs that the reader has marked: side by side, and as a table to take away.

import { cellText, element, refill, rowName, standing, valueLabel, wrapping } from "./cells.js";
import { copyTable, transposed } from "./spreadsheet.js";

export class Shortlist {
  constructor(section) {
    this.section = section;
    /** The marked designs in the order of marking, each with its `row` while the page has one. */
    this.designs = [];
  }

  get root() {
    return this.section.root.querySelector(".shortlist");
  }

  has(id) {
    return this.designs.some(({ row }) => row?.id === id);
  }

  toggle(id) {
    if (this.has(id)) return this.remove(this.designs.findIndex(({ row }) => row?.id === id));
    const { data, rows } = this.section;
    const row = rows.find((each) => each.id === id);
    this.designs.push({ identity: identity(data, row), variables: variables(data, row), row });
    this.show();
  }

  remove(place) {
    this.designs.splice(place, 1);
    this.show();
  }

  empty() {
    this.designs = [];
    this.show();
  }

  /** Finds the designs among new rows. One that is missing keeps its variables, and no result. */
  renew() {
    const { data, rows } = this.section;
    const analysed = this.designs.length ? rows.filter((row) => row.id > 0) : [];
    const found = new Map(analysed.map((row) => [identity(data, row), row]));
    for (const design of this.designs) design.row = found.get(design.identity);
    this.show();
  }

  show() {
    const { designs, section } = this;
    section.charts.share({ shortlist: designs.flatMap(({ row }) => row?.row ?? []) });
    for (const box of section.root.querySelectorAll("[name=mark]")) box.checked = this.has(Number(box.value));
    this.root.hidden = !designs.length;
    this.root.querySelector("[role=status]").textContent = "";
    const headings = [element("th", { className: "row-name" }), ...designs.map(this.heading, this)];
    // An array of results is compared by its range, but one of choices member by member.
    const lines = this.quantities((column) => column.role === "variable")
      .filter((quantity) => quantity.key !== section.data.nameKey)
      .map((quantity) => comparison(quantity));
    const isSame = (line) => +(line.className === "same");
    refill(this.root.querySelector("table"), headings, lines.sort((a, b) => isSame(a) - isSame(b)));
  }

  /** A design's name and standing. */
  words({ row }) {
    const { data } = this.section;
    return row ? [rowName(data, row), standing(data, row)] : ["–", "not among the present results"];
  }

  heading(design, place) {
    const [name, about] = this.words(design);
    const remove = element("button", { type: "button", name: "unmark", value: place }, "✕");
    remove.setAttribute("aria-label", `Take ${name} off the shortlist`);
    const parts = [wrapping(name), remove, element("span", { className: "unit" }, about)];
    return element("th", { className: "number", scope: "col" }, ...parts);
  }

  /** The columns with the designs' `values`. Arrays that `isSplit` give one for each member. */
  quantities(isSplit) {
    return this.section.data.columns.flatMap((column) => {
      const values = this.designs.map((each) => (each.row ? each.row[column.key] : each.variables[column.name]) ?? null);
      const array = values.find(Array.isArray);
      if (!array || !isSplit(column)) return [{ ...column, values }];
      return array.map((_, place) => ({
        ...column,
        name: `${column.name}[${column.member_keys[place] ?? place + 1}]`,
        label: column.member_labels[place] ?? `${column.label} ${place + 1}`,
        values: values.map((members) => members?.[place] ?? null),
      }));
    });
  }

  /** One row for each design under a row of headings, with labels or with odsql's own names. */
  table({ labelled }) {
    const { designs } = this;
    const { nameKey, stage } = this.section.data;
    const columns = this.quantities(() => true).map((quantity) => {
      const { label, unit, basis, name, values } = quantity;
      if (!labelled) return [name, ...values];
      const heading = label + (basis ? `, ${basis}` : "") + (unit ? ` [${unit}]` : "");
      return [heading, ...values.map((value) => valueLabel(value, quantity) ?? value)];
    });
    const column = (heading, value) => [heading, ...designs.map(value)];
    if (labelled) columns.push(column("Standing", (design) => this.words(design)[1]));
    // With these two, `odsql evaluate` knows which designs they are, and under which parameters.
    if (stage) columns.unshift(column("variant_id", ({ row }) => row?.id ?? null), column("stage", () => stage));
    if (labelled && !nameKey) columns.unshift(column("Design", (design) => this.words(design)[0]));
    return transposed(columns);
  }

  copy() {
    const copied = copyTable(this.table({ labelled: true }));
    const message = copied ? "Copied. Paste it into a spreadsheet." : "The browser refused to copy.";
    this.root.querySelector("[role=status]").textContent = message;
  }
}

function variables(data, row) {
  const columns = data.columns.filter((column) => data.stage && data.variables.includes(column.name));
  return Object.fromEntries(columns.map((column) => [column.name, row[column.key]]));
}

/** A design is known by its variables, since a study that is made anew numbers them differently. */
function identity(data, row) {
  const own = Object.entries(variables(data, row)).sort();
  return JSON.stringify(data.stage && own.length === data.variables.length ? own : [data.study, row.id]);
}

/** One quantity as a line of the table, with what differs from the first design picked out. */
function comparison(quantity) {
  const { values, label, unit, basis, role, maximise } = quantity;
  const differs = values.map((value) => JSON.stringify(value) !== JSON.stringify(values[0]));
  const numbers = role === "objective" && differs.includes(true) ? values.filter(Number.isFinite) : [];
  const best = (maximise ? Math.max : Math.min)(...numbers);
  const cells = values.map((value, place) => {
    const className = `number${differs[place] ? " differs" : ""}${value === best ? " best" : ""}`;
    const cell = element("td", { className }, wrapping(cellText(value, quantity) || "–"));
    if (role === "objective" && differs[place]) cell.append(change(values[0], value, maximise));
    return cell;
  });
  const name = wrapping(label);
  if (unit) name.append(" ", element("span", { className: "unit" }, unit));
  if (basis) name.append(" ", element("span", { className: "unit basis" }, `(${basis})`));
  const className = values.length > 1 && !differs.includes(true) ? "same" : "";
  return element("tr", { className }, element("th", { className: "row-name", scope: "row" }, name), ...cells);
}

function change(from, to, maximise) {
  const share = (to - from) / Math.abs(from);
  if (!Number.isFinite(from) || !Number.isFinite(to) || !Number.isFinite(share)) return "";
  const format = { style: "percent", signDisplay: "always", maximumSignificantDigits: 2 };
  const text = share.toLocaleString("en", format).replace("-", "−");
  return element("small", { className: to > from === maximise ? "better" : "worse" }, text);
}
