// The front as a sortable table, with the sliders that score it.

const FIRST_ROWS = 10;
const MORE_ROWS = 200;

class Ranking {
  /** `onChoose` gets the row that scores best, or null. */
  constructor(root, data, onChoose) {
    Object.assign(this, { root, data, onChoose, selected: null, shown: FIRST_ROWS });
    this.form = root.querySelector("form");
    this.sliders = [...root.querySelectorAll("input[type=range]")];
    this.columns = [
      { key: "rank", name: "rank", numeric: true, places: 0 },
      { key: "score", name: "score", numeric: true, places: 4 },
      ...data.columns,
    ];
    this.order = { key: "rank", sign: 1 };
    this.form.addEventListener("input", ({ target }) => {
      const moved = this.criteria[this.sliders.indexOf(target)];
      if (moved) moved.weight = target.valueAsNumber;
      this.score();
    });
    this.form.elements.restore.addEventListener("click", () => this.restore());
    root.querySelector("[name=more]").addEventListener("click", () => {
      this.shown += MORE_ROWS;
      this.fill();
    });
    this.makeHeadings();
    this.restore();
  }

  makeHeadings() {
    this.headings = this.columns.map(({ key, name, unit, numeric }) => {
      const onclick = () => {
        this.order = { key, sign: this.order.key === key ? -this.order.sign : 1 };
        this.fill();
      };
      const button = element(
        "button",
        { type: "button", onclick },
        element("span", { className: "name" }, ...breakable(name)),
        element("span", { className: "unit" }, unit ?? ""),
      );
      return element("th", { className: numeric ? "number" : "" }, button);
    });
    this.root.querySelector("thead").append(element("tr", {}, ...this.headings));
  }

  /** The weights stay exact until a slider moves, even where they fall between its steps. */
  restore() {
    this.form.reset();
    this.criteria = structuredClone(this.data.criteria);
    const largest = Math.max(...this.criteria.map((each) => each.weight));
    const power = 10 ** Math.floor(Math.log10(largest));
    const max = power * [2, 5, 10, 20].find((factor) => factor * power >= 1.5 * largest);
    const step = (max / 100).toPrecision(1);
    this.sliders.forEach((slider, place) =>
      Object.assign(slider, { max: max.toPrecision(1), step, value: this.criteria[place].weight }),
    );
    this.score();
  }

  score() {
    const { fields, members, command } = this.data;
    const method = { scale: this.form.elements.scale.value, rule: this.form.elements.rule.value };
    this.refusal = refusal(fields, members, this.criteria, method);
    const score = this.refusal ? [] : scores(fields, members, this.criteria, method);
    // Rows come in the order of their objectives, which breaks ties as in `odsql choose`.
    const scored = range(score.length).filter((row) => score[row] !== null);
    const rank = new Array(members).fill(null);
    scored.sort((a, b) => score[a] - score[b]).forEach((row, place) => (rank[row] = place + 1));
    this.fields = { ...fields, rank, score };
    this.root.querySelectorAll("output").forEach((output, place) => {
      output.textContent = Number(this.criteria[place].weight.toPrecision(6));
    });
    const weights = this.criteria.map(({ word, weight }) => `--weight ${word}=${weight}`);
    const rule = method.rule === "sum" ? [] : [`--rule ${method.rule}`];
    const words = [command, ...weights, `--scale ${method.scale}`, ...rule];
    const unbroken = words.flatMap((word) => [" ", element("span", {}, word)]).slice(1);
    this.root.querySelector(".command code").replaceChildren(...unbroken);
    this.fill();
    this.onChoose(scored[0] ?? null);
  }

  select(selected) {
    this.selected = selected;
    this.fill();
  }

  fill() {
    const { key, sign } = this.order;
    const values = this.fields[key];
    const rows = range(this.data.members)
      .filter((row) => !this.selected || this.selected[row])
      .sort((a, b) => compare(values[a] ?? null, values[b] ?? null, sign));
    const lines = rows.slice(0, this.shown).map((row) => this.line(row));
    this.root.querySelector("tbody").replaceChildren(...lines);
    this.headings.forEach((heading, place) => {
      const direction = sign > 0 ? "ascending" : "descending";
      if (this.columns[place].key === key) heading.setAttribute("aria-sort", direction);
      else heading.removeAttribute("aria-sort");
    });
    this.root.querySelector("[role=status]").textContent = this.status(rows.length, lines.length);
    this.root.querySelector("[name=more]").hidden = lines.length === rows.length;
    this.root.querySelector("[name=clear]").hidden = !this.selected;
  }

  line(row) {
    const { fields } = this;
    const cells = this.columns.map((column) => {
      const value = fields[column.key][row];
      const text = column.key === "score" ? value?.toFixed(4) : cellText(value, column);
      const title = text?.length > 30 ? text : "";
      return element("td", { className: column.numeric ? "number" : "", title }, text ?? "");
    });
    const className = fields.preferred[row] ? "preferred-row" : fields.rank[row] === 1 ? "first" : "";
    return element("tr", { className }, ...cells);
  }

  status(matching, shown) {
    const [all, some, first] = [this.data.members, matching, shown].map((n) => n.toLocaleString("en"));
    const { rank, preferred } = this.fields;
    const best = rank.indexOf(1);
    if (rank.length === 1 && matching) return "The front has one member, so weights make no difference.";
    return [
      this.refusal ?? "The least score is best.",
      best >= 0 && !preferred[best] ? "The first in rank is now your choice, in orange." : "",
      preferred.slice(0, rank.length).includes(true) ? "The preferred one is in bold." : "",
      this.selected ? `${some} of ${all} selected.` : "",
      shown < matching ? `Showing ${first} of ${some}.` : "",
    ].filter(Boolean).join(" ");
  }
}

/** A long name may wrap after an underscore, so that more columns fit. */
function breakable(name) {
  return name.split(/(?<=_)/).flatMap((part) => [element("wbr", {}), part]).slice(1);
}

const COLLATOR = new Intl.Collator("en", { numeric: true });

/** Empty cells come last in both directions. */
function compare(a, b, sign) {
  if (a === null || b === null) return (a === null) - (b === null);
  return sign * (typeof a === "number" && typeof b === "number" ? a - b : COLLATOR.compare(a, b));
}
