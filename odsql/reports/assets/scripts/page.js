// Unpacks the data, joins each section's charts to its tables, and hands them the reader's actions.

import { hideTooltip } from "./cells.js";
import { Charts, PHONE } from "./charts.js";
import { layOutForPrint, removePrintLayout } from "./printing.js";
import { MOST_PRINTED_ROWS, Ranking } from "./ranking.js";
import { Shortlist } from "./shortlist.js";
import { csvFile, download, workbookFile } from "./spreadsheet.js";

/** One stage or table. What the reader has set lives here and not in the page, which may change. */
class Section {
  constructor(id) {
    this.id = id;
    this.charts = new Charts(this);
    this.ranking = new Ranking(this);
    this.shortlist = new Shortlist(this);
  }

  get root() {
    return document.getElementById(this.id);
  }

  /** A folded stage is left until it is opened. */
  async show() {
    if (this.data === this.latest || this.root.matches("details:not([open])")) return;
    const unchanged = unchangedColumns(this.data, this.latest);
    this.charts.keepTo(unchanged.filter((each) => each.role === "objective").map((each) => each.key));
    this.ranking.keepTo(unchanged.map((each) => each.key));
    this.data = this.latest;
    const fields = Object.entries(this.data.fields);
    this.rows = this.data.fields.id.map((_, row) => {
      const datum = { row };
      for (const [key, values] of fields) datum[key] = values[row];
      return datum;
    });
    this.selected = this.charts.selection();
    this.charts.share({ selected: this.selected });
    this.ranking.score();
    this.shortlist.renew();
    await this.charts.renew();
  }

  select() {
    this.selected = this.charts.selection();
    this.charts.share({ selected: this.selected });
    this.ranking.fill();
  }
}

/** The columns whose keys still mean what they did. An edit of the problem may move them all. */
function unchangedColumns(before, after) {
  const isSame = (a, b) => a.key === b.key && a.name === b.name && a.unit === b.unit;
  return after.columns.filter((column) => before?.columns.some((earlier) => isSame(earlier, column)));
}

const sections = new Map();
export const shownSections = () => [...sections.values()].filter((section) => section.data && section.root);

/** Runs the jobs that draw one after another, so that an old chart never replaces a newer one. */
let drawing = Promise.resolve();
export function inTurn(job) {
  drawing = drawing.then(job).catch(reportError);
  return drawing;
}

export async function unpack(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length).map((_, place) => binary.charCodeAt(place));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

export async function showAll(data) {
  for (const [id, latest] of Object.entries(data)) {
    if (!sections.has(id)) sections.set(id, new Section(id));
    await Object.assign(sections.get(id), { latest }).show();
  }
}

/** Calls `handle` with the section in which an event of this type happens, and the event. */
function on(type, handle) {
  const listener = (event) => {
    const section = sections.get(event.target.closest?.(".stage")?.id);
    if (section) handle(section, event);
  };
  document.addEventListener(type, listener, { capture: true });
}

const BUTTONS = {
  restore: ({ ranking }) => ranking.restore(),
  sort: ({ ranking }, key) => ranking.sortBy(key),
  more: ({ ranking }) => ranking.showMore(),
  clear: ({ charts }) => charts.clear(),
  mark: ({ shortlist }, id) => shortlist.toggle(Number(id)),
  unmark: ({ shortlist }, place) => shortlist.remove(Number(place)),
  empty: ({ shortlist }) => shortlist.empty(),
  copy: ({ shortlist }) => shortlist.copy(),
  xlsx: ({ shortlist }) => download(workbookFile(shortlist.table({ labelled: true })), "shortlist.xlsx"),
  csv: ({ shortlist }) => download(csvFile(shortlist.table({ labelled: false })), "shortlist.csv"),
};

const chartOf = ({ target }) => target.closest(".chart > div")?.closest("figure").dataset.chart;

document.addEventListener("pointerdown", hideTooltip);
addEventListener("scroll", hideTooltip);
on("pointerdown", ({ charts }, event) => chartOf(event) && charts.press(chartOf(event), event));
on("click", (section, event) => {
  const control = event.target.closest("button, input");
  if (control) BUTTONS[control.name]?.(section, control.value);
  else if (chartOf(event)) section.charts.click(chartOf(event), event);
});
on("input", ({ ranking }, { target }) => target.closest(".weights") && ranking.change(target));
on("change", ({ charts }, { target }) => target.closest("figure") && inTurn(() => charts.change(target)));
on("toggle", (section, { target }) => {
  if (target === section.root) return inTurn(() => section.show());
  const names = [...target.querySelectorAll("figure")].map((figure) => figure.dataset.chart);
  inTurn(() => section.charts.draw(names));
});
PHONE.addEventListener("change", () => {
  // Printing also ends the match, and needs the charts as they are.
  if (matchMedia("print").matches) return;
  for (const { charts } of shownSections()) inTurn(() => charts.draw());
});
addEventListener("beforeprint", () => {
  for (const { ranking } of shownSections()) ranking.fill(Math.max(ranking.shown, MOST_PRINTED_ROWS));
  layOutForPrint();
});
addEventListener("afterprint", () => {
  removePrintLayout();
  for (const { ranking } of shownSections()) ranking.fill();
});

/** The report as it was sent, before any script changed it. */
export const reportAsSent = document.getElementById("report").cloneNode(true);
await inTurn(async () => showAll(await unpack(document.getElementById("data").textContent)));
document.body.dataset.ready = "true";
