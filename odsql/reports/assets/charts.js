// A section's charts. Each has its own view, and the brushes of all are joined here.

/** Beyond so many rows a canvas is far quicker. Below, SVG prints more sharply. */
const MOST_FOR_SVG = 1500;

class Charts {
  /** `onSelect` gets one flag for each row, or null when nothing is brushed. */
  constructor(section, data, onSelect) {
    Object.assign(this, { section, data, onSelect });
    this.views = new Map();
    this.brushes = new Map();
    this.shared = { selected: null, chosen: null };
    for (const control of section.querySelectorAll(".figures select, .figures input")) {
      control.addEventListener("change", () => this.change(control));
    }
  }

  async drawAll() {
    for (const name of Object.keys(this.data.charts)) await this.draw(name);
  }

  async draw(name) {
    const spec = this.data.charts[name];
    const rows = this.rows().filter((row) => row.drawn || name === "grid");
    const values = { ...this.shared, ...this.settings() };
    const params = spec.params.map((param) =>
      param.name in values ? { ...param, value: values[param.name] } : param,
    );
    this.views.get(name)?.finalize();
    this.views.delete(name);
    const crowded = ["front", "parallel"].includes(name) && rows.length > MOST_FOR_SVG;
    const { view } = await vegaEmbed(
      this.section.querySelector(`[data-chart=${name}] .chart`),
      { ...spec, params, datasets: { ...spec.datasets, rows: [] } },
      {
        actions: false,
        defaultStyle: false,
        renderer: crowded ? "canvas" : "svg",
        tooltip: (_, event, item, value) => showTooltip(this.data, value && item.datum, event),
        // The rows go in after compiling, which would copy them several times.
        patch: (compiled) => {
          for (const source of compiled.data) if (source.name === "rows") source.values = rows;
          letPointerThroughBrush(compiled);
          return compiled;
        },
      },
    );
    if (params.some((param) => param.name === "brush")) {
      view.addSignalListener("brush", (_, box) => this.brush(name, box));
    }
    this.views.set(name, view);
  }

  rows() {
    const { fields } = this.data;
    const keys = Object.keys(fields);
    return range(fields.id.length).map((row) => {
      const datum = { row };
      for (const key of keys) datum[key] = fields[key][row];
      return datum;
    });
  }

  /** The signals that the controls under the charts set. */
  settings() {
    const { sides, colours } = this.data;
    const settings = { zoom: Boolean(this.section.querySelector("[name=zoom]")?.checked) };
    for (const [name, options] of Object.entries({ across: sides, up: sides, colour: colours })) {
      const control = this.section.querySelector(`select[name=${name}]`);
      if (control) settings[name] = options[control.selectedIndex];
    }
    return settings;
  }

  async change(control) {
    if (control.name === "zoom") return this.clear();
    const other = { across: "up", up: "across" }[control.name];
    const twin = other && this.section.querySelector(`select[name=${other}]`);
    if (twin?.selectedIndex === control.selectedIndex) twin.selectedIndex = +!control.selectedIndex;
    await this.draw("grid");
  }

  /** Drawn anew, which is the one way to take a brush away from outside. */
  async clear() {
    this.brushes.clear();
    this.select();
    for (const name of ["front", "parallel"]) if (this.views.has(name)) await this.draw(name);
  }

  brush(name, box) {
    const limits = name === "parallel" ? this.limitsOnAxes(box) : Object.entries(box);
    this.brushes.set(name, limits);
    // A drag sends many changes, and a view must not be run from within its own run.
    cancelAnimationFrame(this.pending);
    this.pending = requestAnimationFrame(() => this.select());
  }

  /** A box on the parallel coordinates limits each axis that it covers, or else the nearest. */
  limitsOnAxes({ axis, level }) {
    if (!axis) return [];
    const view = this.views.get("parallel");
    const nearest = Math.round((axis[0] + axis[1]) / 2);
    return view
      .signal("axes")
      .filter((_, place) => place === nearest || between(place, axis))
      .map(({ key, spans }) => {
        const [bottom, top] = spans[+view.signal("zoom")];
        return [key, level.map((share) => bottom + share * (top - bottom))];
      });
  }

  select() {
    const { fields } = this.data;
    const limits = [...this.brushes.values()].flat();
    const within = (row) => limits.every(([key, ends]) => between(fields[key][row], ends));
    const selected = limits.length ? range(fields.id.length).map(within) : null;
    this.share("selected", selected);
    this.onSelect(selected);
  }

  share(signal, value) {
    if (this.shared[signal] === value) return;
    this.shared[signal] = value;
    for (const view of this.views.values()) view.signal(signal, value).runAsync();
  }
}

function between(value, ends) {
  return typeof value === "number" && Math.min(...ends) <= value && value <= Math.max(...ends);
}

/** Otherwise a brush would hide the tooltips of the very points that it selects. */
function letPointerThroughBrush(group) {
  for (const mark of group.marks ?? []) {
    if (mark.name?.startsWith("brush_brush")) mark.interactive = false;
    letPointerThroughBrush(mark);
  }
}
