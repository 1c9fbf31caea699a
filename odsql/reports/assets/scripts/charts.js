// A section's charts. Brushes are kept here as ranges of values, so they outlast any redrawing.

import { element, showTooltip } from "./cells.js";
import { along, between, followDrag, nearestRow, panelsOf, panelUnder, valuesAt } from "./pointer.js";

/** Beyond so many rows a canvas is far quicker. Below, SVG prints more sharply. */
const MOST_FOR_SVG = 1500;
/** A chart wider than this many pixels takes both columns of the page. */
const MOST_FOR_ONE_COLUMN = 720;
/** On a watched page, a chart out of sight is drawn at most once in so many milliseconds. */
const LONGEST_LAG = 10_000;
export const PHONE = matchMedia("screen and (max-width: 520px)");
const BRUSHED_CHARTS = ["front", "parallel"];

export class Charts {
  constructor(section) {
    this.section = section;
    this.views = new Map();
    this.shared = { selected: null, chosen: null, shortlist: [] };
    this.controls = { zoom: false, across: 0, up: 1, colour: 0 };
    /** The box on a scatter panel, as its keys `x` and `y` and its corners, or null. */
    this.box = null;
    /** The range on each brushed axis of the parallel coordinates, by column key. */
    this.ranges = new Map();
    /** When each chart was last drawn, and the names of those that still show older data. */
    this.drawnAt = new Map();
    this.behind = new Set();
  }

  /** Drops each brush that lies on any column but these. */
  keepTo(keys) {
    if (this.box && ![this.box.x, this.box.y].every((key) => [...keys, "turn"].includes(key))) this.box = null;
    this.ranges = new Map([...this.ranges].filter(([key]) => keys.includes(key)));
  }

  /** Draws the section's new data. A chart that is out of sight may be left for `catchUp`. */
  renew() {
    this.behind = new Set(Object.keys(this.section.data.charts));
    for (const name of this.views.keys()) if (!this.behind.has(name)) this.views.delete(name);
    return this.catchUp();
  }

  async catchUp() {
    const mayWait = (name) => {
      const box = this.section.root.querySelector(`[data-chart=${name}]`)?.getBoundingClientRect();
      const isFresh = performance.now() < this.drawnAt.get(name) + LONGEST_LAG;
      return name !== "front" && isFresh && box && (box.bottom < 0 || box.top > innerHeight);
    };
    const due = [...this.behind].filter((name) => !mayWait(name));
    for (const name of due) this.behind.delete(name);
    if (due.length) await this.draw(due);
  }

  async draw(names = Object.keys(this.section.data.charts)) {
    const { root, data } = this.section;
    for (const [name, value] of Object.entries(this.controls)) {
      const control = root.querySelector(`.figures [name=${name}]`);
      if (control) control[name === "zoom" ? "checked" : "selectedIndex"] = value;
    }
    const isFolded = (name) => root.querySelector(`details:not([open]) [data-chart=${name}]`);
    for (const name of names) if (data.charts[name] && !isFolded(name)) await this.drawOne(name);
  }

  /** Draws out of sight and then swaps the chart in, so that the page does not jump. */
  async drawOne(name) {
    const { data } = this.section;
    const spec = data.charts[name][PHONE.matches ? "narrow" : "wide"];
    // Vega writes into its rows, so each view gets its own.
    const isUsed = (row) => name === "grid" || (row.drawn && BRUSHED_CHARTS.includes(name));
    const rows = this.section.rows.filter(isUsed).map(copyOf);
    const values = { ...this.shared, ...this.settings(), on_page: true, preferred_as: data.preferredAs };
    const params = spec.params.map((param) =>
      param.name in values ? { ...param, value: values[param.name] } : param,
    );
    const crowded = name !== "grid" && rows.length > MOST_FOR_SVG;
    const holder = element("div", {});
    const { view } = await globalThis.vegaEmbed(
      holder,
      { ...spec, params, datasets: { rows: [], brushes: [], curves: [] } },
      {
        mode: "vega-lite",
        actions: false,
        defaultStyle: false,
        renderer: crowded ? "canvas" : "svg",
        tooltip: (_, event, item, value) => {
          this.pointedAt = value ? item.datum : null;
          showTooltip(data, this.pointedAt, event);
        },
        // The rows go in after compiling, which would copy them several times.
        patch: (compiled) => {
          const own = { rows, curves: data.curves[name]?.map(copyOf) };
          for (const source of compiled.data) if (own[source.name]) source.values = own[source.name];
          return compiled;
        },
      },
    );
    this.views.get(name)?.finalize();
    this.views.set(name, view);
    this.drawnAt.set(name, performance.now());
    await this.refresh(name);
    const figure = this.section.root.querySelector(`[data-chart=${name}]`);
    figure.querySelector(".chart").replaceChildren(holder);
    const width = parseFloat(holder.firstChild.style.width) || holder.firstChild.getAttribute("width");
    figure.classList.toggle("broad", name !== "grid" && width > MOST_FOR_ONE_COLUMN);
    if (name === "grid") {
      const numbered = view.signal("numbered") && rows.some((row) => row.step !== null);
      figure.querySelector(".numbered").hidden = !numbered;
    }
  }

  /** The signals that the controls under the charts set. */
  settings() {
    const { sides, colours } = this.section.data;
    const { zoom, across, up, colour } = this.controls;
    const axes = sides.length > 1 ? { across: sides[across] ?? sides[0], up: sides[up] ?? sides[1] } : {};
    return { zoom, colour: colours[colour] ?? colours[0], ...axes };
  }

  async change(control) {
    if (control.name === "zoom") {
      this.controls.zoom = control.checked;
      return this.draw(BRUSHED_CHARTS);
    }
    const other = { across: "up", up: "across" }[control.name];
    if (this.controls[other] === control.selectedIndex) this.controls[other] = this.controls[control.name];
    this.controls[control.name] = control.selectedIndex;
    await this.draw(["grid"]);
  }

  /** Starts a brush. A finger never does, since it scrolls the page. */
  press(name, press) {
    this.dragged = false;
    const brushes = BRUSHED_CHARTS.includes(name) && press.pointerType !== "touch" && !press.button;
    const panel = brushes && panelUnder(panelsOf(name, this.views.get(name)), press);
    if (!panel) return;
    const [start, before] = [valuesAt(panel, press), this.ranges];
    const brush = (event) => {
      const [[x1, y1], [x2, y2]] = [start, valuesAt(panel, event)];
      if (name === "front") this.box = { x: panel.x, y: panel.y, x1, x2, y1, y2 };
      else this.ranges = new Map([...before, ...this.rangesOnAxes([x1, x2], [y1, y2])]);
      this.section.select();
    };
    followDrag(press, brush, (dragged) => (this.dragged = dragged));
  }

  /** A drag on the parallel coordinates limits each axis that it crosses, or else the nearest. */
  rangesOnAxes(places, levels) {
    const nearest = Math.round((places[0] + places[1]) / 2);
    return this.views
      .get("parallel")
      .signal("axes")
      .filter((_, place) => place === nearest || between(place, places))
      .map(({ key, spans }) => [key, levels.map((level) => along(spans[+this.controls.zoom], level))]);
  }

  /** A click on a row puts it on the shortlist or takes it off. One on nothing drops the brush. */
  click(name, event) {
    if (this.dragged) return;
    const row = this.rowUnder(name, event);
    if (row) {
      this.section.shortlist.toggle(row.id);
      showTooltip(this.section.data, row, event);
    } else if (BRUSHED_CHARTS.includes(name)) this.clear([name]);
  }

  rowUnder(name, event) {
    const panel = name === "front" && panelUnder(panelsOf(name, this.views.get(name)), event);
    const drawn = this.section.rows.filter((row) => row.drawn);
    const near = panel && nearestRow(panel, drawn, event, event.pointerType === "touch" ? 20 : 8);
    const row = near || (event.target.__data__?.datum ?? this.pointedAt);
    return row?.id > 0 && row.fate <= 2 ? row : null;
  }

  clear(names = BRUSHED_CHARTS) {
    if (names.includes("front")) this.box = null;
    if (names.includes("parallel")) this.ranges = new Map();
    this.section.select();
  }

  /** For each row, whether it lies within every brush; or null if there is none. */
  selection() {
    const { x, y, x1, x2, y1, y2 } = this.box ?? {};
    const limits = [...this.ranges, ...(this.box ? [[x, [x1, x2]], [y, [y1, y2]]] : [])];
    const within = (row) => limits.every(([key, ends]) => between(row[key], ends));
    return limits.length ? this.section.rows.map(within) : null;
  }

  /** Gives the charts of rows new values of their signals, at most once for each frame of the screen. */
  share(signals) {
    Object.assign(this.shared, signals);
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      const names = [...BRUSHED_CHARTS, "grid", ...Object.keys(this.section.data.curves)];
      for (const name of names) if (this.views.has(name)) this.refresh(name);
    });
  }

  refresh(name) {
    const view = this.views.get(name);
    for (const [signal, value] of Object.entries(this.shared)) view.signal(signal, value);
    if (name === "front") view.data("brushes", this.box ? [copyOf(this.box)] : []);
    if (name === "parallel") {
      const bars = view.signal("axes").flatMap(({ key }, axis) => {
        const [y1, y2] = this.ranges.get(key) ?? [];
        return y1 === undefined ? [] : [{ axis, y1, y2 }];
      });
      view.data("brushes", bars);
    }
    return view.runAsync();
  }
}

function copyOf(row) {
  return { ...row };
}
