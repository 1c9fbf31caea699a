"""Hypervolume against evaluations, for the saved runs."""

from math import ceil

import numpy as np

LINES = {
    "guided": ("odsql guided", "#0072b2", "-"),
    "gp": ("Optuna GP", "#d55e00", "--"),
    "tpe": ("Optuna TPE", "#009e73", "-."),
    "nsga2": ("pymoo NSGA-II", "#555555", ":"),
}
COLUMNS = 4
LEAST_GAP = 1e-3


def draw(record, cases, path):
    import matplotlib.pyplot as plt

    rows = ceil((len(cases) + 1) / COLUMNS)
    figure, grid = plt.subplots(rows, COLUMNS, figsize=(11, 2.4 * rows), layout="constrained")
    for case, panel in zip(cases, grid.flat, strict=False):
        for method, (label, colour, dashes) in LINES.items():
            if traces := record.traces(method, case):
                panel.plot(*_median_gap(traces), dashes, color=colour, label=label)
        panel.axhline(0.01, color="#bbbbbb", linewidth=0.8, zorder=0)
        panel.set(title=case.name, xscale="log", yscale="log", xlim=(3, 3000))
        panel.set_ylim(1.2, 0.8 * LEAST_GAP)
        panel.set_xticks([10, 100, 1000], ["10", "100", "1,000"])
        panel.set_yticks([1, 0.1, 0.01, LEAST_GAP], ["0", "90%", "99%", "99.9%"])
        panel.minorticks_off()
    for spare in grid.flat[len(cases) :]:
        spare.axis("off")
    grid.flat[-1].legend(*grid.flat[0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.supxlabel("distinct evaluations")
    figure.supylabel("share of the true hypervolume")
    figure.savefig(path, dpi=110)


def _median_gap(traces):
    """Counts of evaluations up to the shortest run's, and the share still missing at each."""
    counts = np.unique(np.geomspace(1, min(map(len, traces)), 80).round().astype(int))
    shares = np.median([[trace.share(count) for count in counts] for trace in traces], axis=0)
    return counts, np.maximum(1 - shares, LEAST_GAP)
