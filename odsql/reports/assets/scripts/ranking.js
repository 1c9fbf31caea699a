// The front as a sortable table, with the sliders that score it.

import { cellText, element, refill, rowName, wrapping } from "./cells.js";
import { range, refusal, scores } from "./scores.js";

const FIRST_ROWS = 10;
const MORE_ROWS = 200;
/** About forty pages for each block of columns. */
export const MOST_PRINTED_ROWS = 2000;

export class Ranking {
  constructor(section) {
    this.section = section;
    this.shown = FIRST_ROWS;
    this.order = { key: "rank", sign: 1 };
    /** What the reader has changed: weights by column name, `scale` and `rule`. */
    this.changed = { weights: new Map() };
  }

  get root() {
    return this.section.root.querySelector(".ranking");
  }

  /** The weights stay exact until a slider moves, even where they fall between its steps. */
  get criteria() {
    const { weights } = this.changed;
    const { criteria } = this.section.data;
    return criteria.map((each) => ({ ...each, weight: weights.get(each.name) ?? each.weight }));
  }

  get method() {
    return { scale: this.changed.scale ?? this.section.data.scale, rule: this.changed.rule ?? "sum" };
  }

  get isUntouched() {
    const { criteria, scale } = this.section.data;
    const sameWeights = this.criteria.every((each, place) => each.weight === criteria[place].weight);
    return sameWeights && this.method.scale === scale && this.method.rule === "sum";
  }

  change(control) {
    if (control.name === "weight") {
      const place = [...this.root.querySelectorAll("[name=weight]")].indexOf(control);
      this.changed.weights.set(this.criteria[place].name, control.valueAsNumber);
    } else this.changed[control.name] = control.value;
    this.score();
  }

  restore() {
    this.changed = { weights: new Map() };
    this.score();
  }

  /** Goes back to the order of rank, if the sorted column is not among these `keys`. */
  keepTo(keys) {
    if (!["rank", "score", "id", ...keys].includes(this.order.key)) this.order = { key: "rank", sign: 1 };
  }

  sortBy(key) {
    this.order = { key, sign: this.order.key === key ? -this.order.sign : 1 };
    this.fill();
  }

  showMore() {
    this.shown += MORE_ROWS;
    this.fill();
  }

  score() {
    if (!this.root) return;
    const { data, rows, charts } = this.section;
    const { criteria, method } = this;
    this.refusal = refusal(data.fields, data.frontSize, criteria, method);
    const score = this.refusal ? [] : scores(data.fields, data.frontSize, criteria, method);
    // Rows come in the order of their objectives, which breaks ties as in `odsql choose`.
    const scored = range(score.length).filter((row) => score[row] !== null);
    const rank = new Array(data.frontSize).fill(null);
    for (const [place, row] of scored.sort((a, b) => score[a] - score[b]).entries()) rank[row] = place + 1;
    this.fields = { ...data.fields, rank, score };
    this.best = rows[scored[0]];
    // A picked design need not score best, and the reader has then chosen nothing yet.
    this.chosen = this.isUntouched || this.best?.preferred ? undefined : this.best;
    this.showControls(criteria, method);
    this.fill();
    charts.share({ chosen: this.chosen?.row ?? null });
  }

  showControls(criteria, { scale, rule }) {
    const largest = Math.max(...this.section.data.criteria.map((each) => each.weight));
    const power = 10 ** Math.floor(Math.log10(largest));
    const max = power * [2, 5, 10, 20].find((factor) => factor * power >= 1.5 * largest);
    const limits = { max: max.toPrecision(1), step: (max / 100).toPrecision(1) };
    this.root.querySelectorAll(".weight").forEach((label, place) => {
      const { weight } = criteria[place];
      Object.assign(label.querySelector("input"), limits, { value: weight });
      label.querySelector(".value").textContent = Number(weight.toPrecision(6));
    });
    this.root.querySelector("[name=scale]").value = scale;
    this.root.querySelector("[name=rule]").value = rule;
    const weights = criteria.map(({ option, weight }) => option.replace(/0(?=\W*$)/, weight));
    const words = [this.section.data.command, ...weights, `--scale ${scale}`];
    if (rule !== "sum") words.push(`--rule ${rule}`);
    const unbroken = words.flatMap((word) => [" ", element("span", {}, word)]).slice(1);
    this.root.querySelector(".command code").replaceChildren(...unbroken);
  }

  /** The rank and the name come first, then the objectives, the score and all other columns. */
  columns() {
    const { columns, nameKey, stage } = this.section.data;
    const name = columns.find((each) => each.key === nameKey);
    const others = columns.filter((each) => each !== name);
    return [
      { key: "rank", label: "rank", numeric: true, places: 0, style: "rank" },
      { ...(name ?? { key: "id", label: stage ? "design" : "row" }), style: "row-name", numeric: false },
      ...others.filter((each) => each.role === "objective"),
      { key: "score", label: "score", numeric: true },
      ...others.filter((each) => each.role !== "objective"),
    ];
  }

  /** Without a selection: the front, and a picked design. With one: each feasible row in it. */
  listed() {
    const { rows, selected } = this.section;
    const isListed = selected
      ? (row) => selected[row.row] && row.fate <= 1 && row.drawn
      : (row) => row.fate === 0 || row.preferred;
    const { key, sign } = this.order;
    const values = this.fields[key] ?? this.fields.rank;
    return rows.filter(isListed).sort((a, b) => compare(values[a.row], values[b.row], sign));
  }

  fill(most = this.shown) {
    if (!this.root) return;
    const [columns, listed] = [this.columns(), this.listed()];
    const shown = listed.filter((row, place) => place < most || row.preferred || row === this.chosen);
    const headings = columns.map((column) => this.heading(column));
    refill(this.root.querySelector("table"), headings, shown.map((row) => this.line(row, columns)));
    this.root.querySelector("[role=status]").textContent = this.status(listed, shown);
    this.root.querySelector("[name=more]").hidden = shown.length === listed.length;
    this.root.querySelector("[name=clear]").hidden = !this.section.selected;
  }

  heading(column) {
    const button = element(
      "button",
      { type: "button", name: "sort", value: column.key, title: column.description ?? "" },
      element("span", { className: "name" }, ...wrapping(column.label).childNodes),
      element("span", { className: "unit" }, column.unit ?? ""),
      element("span", { className: "unit basis" }, column.basis ?? ""),
    );
    const heading = element("th", { className: classesOf(column), scope: "col" }, button);
    // A long heading takes about three lines, and not one for each word.
    button.style.minWidth = `min(${Math.floor((column.label.length + (column.basis?.length ?? 0)) / 3)}ch, 25vw)`;
    if (column.key === this.order.key) {
      heading.setAttribute("aria-sort", this.order.sign > 0 ? "ascending" : "descending");
    }
    return heading;
  }

  line(row, columns) {
    const cells = columns.map((column) =>
      element("td", { className: classesOf(column) }, this.cell(row, column)),
    );
    const role = row.preferred ? "preferred-row" : row === this.chosen ? "first" : "";
    return element("tr", { className: `${role} ${row.fate ? "dominated" : ""}`.trim() }, ...cells);
  }

  cell(row, column) {
    const { data, shortlist } = this.section;
    const value = this.fields[column.key][row.row];
    if (column.style === "row-name") return wrapping(rowName(data, row));
    if (column.key === "score") return row.fate ? "dominated" : (value?.toFixed(4) ?? "");
    const text = cellText(value, column);
    if (column.key !== "rank") return column.numeric ? text : wrapping(text);
    const box = { type: "checkbox", name: "mark", value: row.id, checked: shortlist.has(row.id) };
    const input = element("input", { ...box, title: "Put on the shortlist" });
    input.setAttribute("aria-label", `Shortlist ${rowName(data, row)}`);
    return element("label", {}, input, text || "–");
  }

  status(listed, shown) {
    const { data, selected } = this.section;
    const number = (value) => value.toLocaleString("en");
    const onFront = listed.filter((row) => row.fate === 0).length;
    const others = listed.length - onFront;
    const andOthers = others ? `, and ${number(others)} dominated` : "";
    return [
      data.frontSize === 1 ? "The front has one design, so weights make no difference." : "",
      data.frontSize > 1 && (this.refusal ?? "The least score is best."),
      this.chosen && `${rowName(data, this.chosen)} is now your choice${shown.includes(this.chosen) ? ", in orange" : ""}.`,
      shown.some((row) => row.preferred) && `The ${data.preferredAs} one is in bold.`,
      this.isUntouched && this.best && !this.best.preferred && "It was picked by hand, not by score.",
      selected && `Selected: ${number(onFront)} of ${number(data.frontSize)} on the front${andOthers}.`,
      shown.length < listed.length && `Showing ${number(shown.length)} of ${number(listed.length)}.`,
    ].filter(Boolean).join(" ");
  }
}

function classesOf({ numeric, style }) {
  return [numeric && "number", style].filter(Boolean).join(" ");
}

const COLLATOR = new Intl.Collator("en", { numeric: true });

/** Empty cells come last in both directions, and arrays of numbers go by their largest. */
function compare(first, second, sign) {
  const largest = (value) => (typeof value?.[0] === "number" ? Math.max(...value) : (value ?? null));
  const [a, b] = [largest(first), largest(second)];
  if (a === null || b === null) return (a === null) - (b === null);
  return sign * (typeof a === "number" && typeof b === "number" ? a - b : COLLATOR.compare(a, b));
}
