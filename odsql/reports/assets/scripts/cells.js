// Values as text, and the tooltip. Users' text only ever becomes a text node.

const FATES = ["on the front", "dominated", "infeasible", "failed", "not fully analysed", "ruled out"];
const MOST_LISTED_MEMBERS = 6;

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Text that wraps where it is long, and may do so after an underscore. */
export function wrapping(text) {
  const parts = text.split(/(?<=_)/).flatMap((part) => [element("wbr", {}), part]);
  return element("span", { className: "text" }, ...parts.slice(1));
}

/** Spells a value with its column's decimal places, unless fewer than four digits would be left. */
export function cellText(value, column) {
  if (Array.isArray(value)) return arrayText(value, column);
  const label = valueLabel(value, column);
  if (label !== undefined || typeof value !== "number") return label ?? value ?? "";
  const fixed = value.toFixed(column.places);
  const faithful = Math.abs(value) * 10 ** column.places >= 1000 || Number(fixed) === value;
  return faithful && Math.abs(value) < 2 ** 53 ? fixed : value.toPrecision(4);
}

/** The problem's name for a value, if it gives one. */
export function valueLabel(value, { value_labels: labels = {} }) {
  const isIt = ([text]) => (typeof value === "number" ? Number(text) === value : text === value);
  return Object.entries(labels).find(isIt)?.[1];
}

/** An array of results is shown by its range, and one of choices by its runs of equal members. */
function arrayText(members, column) {
  const text = (value) => cellText(value, column);
  const numbers = members.filter((value) => typeof value === "number").sort((a, b) => a - b);
  if (column.role !== "variable" && numbers.length > 1) {
    return `${text(numbers[0])} to ${text(numbers.at(-1))}`;
  }
  const runs = [];
  for (const member of members.map((value) => text(value) || "–")) {
    if (runs.at(-1)?.member === member) runs.at(-1).times++;
    else runs.push({ member, times: 1 });
  }
  const parts = runs.map(({ member, times }) => (times > 1 ? `${member} (×${times})` : member));
  return (parts.length <= MOST_LISTED_MEMBERS ? parts : [...parts.slice(0, 3), "…", parts.at(-1)]).join(", ");
}

/** What the page calls a row: the value that names it, or else its number. */
export function rowName(data, row) {
  const column = data.columns.find((each) => each.key === data.nameKey);
  const name = column && cellText(row[column.key], column);
  return name || (data.stage ? `#${row.id}` : `row ${row.id}`);
}

/** What became of a row, and what sets it apart, as in "on the front, recommended". */
export function standing(data, row) {
  const words = [FATES[row.fate], row.preferred && data.preferredAs, row.baseline && "baseline"];
  return words.filter(Boolean).join(", ");
}

/** `datum` is a row of the section, its ideal or nadir point, or the baseline. */
export function showTooltip(data, datum, event) {
  const tooltip = document.getElementById("tooltip");
  tooltip.hidden = !datum;
  if (!datum) return;
  const lines = data.columns
    .filter((column) => (datum[column.key] ?? null) !== null)
    .map((column) => {
      const value = datum[column.key];
      const unit = valueLabel(value, column) === undefined ? column.unit : null;
      const text = [cellText(value, column), unit, column.basis && `(${column.basis})`].filter(Boolean).join(" ");
      return element("tr", {}, element("td", {}, column.label), element("td", {}, text));
    });
  tooltip.replaceChildren(
    element("strong", {}, tooltipHeading(data, datum)),
    element("p", {}, datum.note ?? ""),
    element("table", {}, ...lines),
  );
  tooltip.style.left = "0";
  const { width, height } = tooltip.getBoundingClientRect();
  const fits = event.clientX + width + 40 < innerWidth;
  tooltip.style.left = `${Math.max(4, event.clientX + (fits ? 16 : -16 - width))}px`;
  tooltip.style.top = `${Math.max(4, Math.min(event.clientY + 16, innerHeight - height - 4))}px`;
}

export function hideTooltip() {
  document.getElementById("tooltip").hidden = true;
}

function tooltipHeading(data, datum) {
  if (datum.kind === "ideal") return "Ideal point: the front's best values";
  if (datum.kind === "baseline") return "The baseline";
  if (datum.kind === "nadir") return "Nadir point: the front's worst values";
  const words = standing(data, datum).replace(/^./, (first) => first.toUpperCase());
  return datum.id > 0 ? `${words} · ${rowName(data, datum)}` : words;
}

/** Fills a table anew, and gives the keyboard's focus back to the control that had it. */
export function refill(table, headings, lines) {
  const { name, value } = table.contains(document.activeElement) ? document.activeElement : {};
  const head = element("thead", {}, element("tr", {}, ...headings));
  const body = element("tbody", {});
  for (const line of lines) body.append(line);
  table.replaceChildren(head, body);
  const controls = name ? [...table.querySelectorAll(`[name=${name}]`)] : [];
  controls.find((control) => control.value === value)?.focus({ preventScroll: true });
}
