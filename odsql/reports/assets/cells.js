// Values as text, and the tooltip. Users' text only ever becomes a text node.

const FATES = ["On the front", "Dominated", "Infeasible", "Failed", "Rejected"];

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** With the column's decimal places, unless fewer than four significant digits would be left. */
function cellText(value, { places }) {
  if (typeof value !== "number") return value ?? "";
  const fixed = value.toFixed(places);
  const faithful = Math.abs(value) * 10 ** places >= 1000 || Number(fixed) === value;
  return faithful && Math.abs(value) < 2 ** 53 ? fixed : value.toPrecision(4);
}

/** `datum` is a row of the section, or its ideal or nadir point. */
function showTooltip(data, datum, event) {
  const tooltip = document.getElementById("tooltip");
  tooltip.hidden = !datum;
  if (!datum) return;
  const lines = data.columns
    .filter((column) => (datum[column.key] ?? null) !== null)
    .map((column) => {
      const text = `${cellText(datum[column.key], column)} ${column.unit ?? ""}`;
      return element("tr", {}, element("td", {}, column.name), element("td", {}, text.trim()));
    });
  tooltip.replaceChildren(
    element("strong", {}, tooltipHeading(data, datum)),
    element("p", {}, datum.note ?? ""),
    element("table", {}, ...lines),
  );
  const { width, height } = tooltip.getBoundingClientRect();
  const fits = event.clientX + width + 40 < innerWidth;
  tooltip.style.left = `${Math.max(4, event.clientX + (fits ? 16 : -16 - width))}px`;
  tooltip.style.top = `${Math.max(4, Math.min(event.clientY + 16, innerHeight - height - 4))}px`;
}

function tooltipHeading(data, datum) {
  if (datum.kind === "ideal") return "Ideal point: the front's best values";
  if (datum.kind === "nadir") return "Nadir point: the front's worst values";
  const fate = FATES[datum.fate] + (datum.preferred ? ", preferred" : "");
  return datum.id > 0 ? `${fate} · ${data.isStudy ? "evaluation" : "row"} ${datum.id}` : fate;
}
