// The designs that the reader has marked: side by side, and as a table to take away.

class Shortlist {
  constructor(section) {
    this.section = section;
    /** The marked rows by id, in the order of marking. One that an update leaves out is kept. */
    this.rows = new Map();
  }

  get root() {
    return this.section.root.querySelector(".shortlist");
  }

  has(id) {
    return this.rows.has(id);
  }

  toggle(id) {
    if (!this.rows.delete(id)) this.rows.set(id, null);
    this.show();
  }

  empty() {
    this.rows.clear();
    this.show();
  }

  show() {
    const present = this.section.rows.filter((row) => this.has(row.id));
    for (const row of present) this.rows.set(row.id, row);
    this.section.charts.share({ shortlist: present.map((row) => row.row) });
    for (const box of this.section.root.querySelectorAll("[name=mark]")) {
      box.checked = this.has(Number(box.value));
    }
    const designs = [...this.rows.values()];
    this.root.hidden = !designs.length;
    this.root.querySelector("[role=status]").textContent = "";
    const headings = [element("th", { className: "row-name" }), ...designs.map((row) => this.heading(row))];
    // An array of results is compared by its range, but one of choices member by member.
    const lines = this.quantities((column) => column.role === "variable")
      .filter((quantity) => quantity.key !== this.section.data.nameKey)
      .map((quantity) => comparison(quantity));
    const isSame = (line) => +(line.className === "same");
    refill(this.root.querySelector("table"), headings, lines.sort((a, b) => isSame(a) - isSame(b)));
  }

  heading(row) {
    const { data } = this.section;
    const name = rowName(data, row);
    const remove = element("button", { type: "button", name: "unmark", value: row.id }, "✕");
    remove.setAttribute("aria-label", `Take ${name} off the shortlist`);
    const about = element("span", { className: "unit" }, standing(data, row));
    return element("th", { className: "number", scope: "col" }, wrapping(name), remove, about);
  }

  /** The columns with the marked rows' `values`. Arrays that `isSplit` give one for each member. */
  quantities(isSplit) {
    const designs = [...this.rows.values()];
    return this.section.data.columns.flatMap((column) => {
      const values = designs.map((row) => row[column.key] ?? null);
      const array = values.find(Array.isArray);
      if (!array || !isSplit(column)) return [{ ...column, values }];
      return array.map((_, place) => ({
        ...column,
        name: `${column.name}[${place + 1}]`,
        label: column.member_labels[place] ?? `${column.label} ${place + 1}`,
        values: values.map((members) => members?.[place] ?? null),
      }));
    });
  }

  /** One row for each design under a row of headings, with labels or with odsql's own names. */
  table({ labelled }) {
    const { data } = this.section;
    const designs = [...this.rows.values()];
    const columns = this.quantities(() => true).map((quantity) => {
      const heading = labelled ? quantity.label : quantity.name;
      const spell = (value) => (labelled && valueLabel(value, quantity)) || value;
      const unit = labelled && quantity.unit ? ` [${quantity.unit}]` : "";
      return [heading + unit, ...quantity.values.map(spell)];
    });
    if (labelled) {
      if (!data.nameKey) columns.unshift(["Design", ...designs.map((row) => rowName(data, row))]);
      columns.push(["Standing", ...designs.map((row) => standing(data, row))]);
    }
    return range(designs.length + 1).map((line) => columns.map((column) => column[line]));
  }

  copy() {
    const copied = copyTable(this.table({ labelled: true }));
    const message = copied ? "Copied. Paste it into a spreadsheet." : "The browser refused to copy.";
    this.root.querySelector("[role=status]").textContent = message;
  }
}

/** One quantity as a line of the table, with what differs from the first design picked out. */
function comparison(quantity) {
  const { values, label, unit, role, maximise } = quantity;
  const differs = values.map((value) => JSON.stringify(value) !== JSON.stringify(values[0]));
  const numbers = role === "objective" && differs.includes(true) ? values.filter(Number.isFinite) : [];
  const best = (maximise ? Math.max : Math.min)(...numbers);
  const cells = values.map((value, place) => {
    const className = `number${differs[place] ? " differs" : ""}${value === best ? " best" : ""}`;
    const cell = element("td", { className }, wrapping(cellText(value, quantity) || "–"));
    if (role === "objective" && differs[place]) cell.append(change(values[0], value, maximise));
    return cell;
  });
  const units = unit ? [" ", element("span", { className: "unit" }, unit)] : [];
  const name = wrapping(label);
  name.append(...units);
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
