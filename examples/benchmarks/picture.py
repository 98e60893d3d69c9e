"""The README's picture: seconds alone and with us, by kind of model."""

import numpy as np
from matplotlib.figure import Figure

GREY, BLUE = "#b0b0b0", "#0072b2"


def draw(bars, path):
    """`bars[solver, kind]` is the seconds alone and with us, as text such as ">5.2"."""
    solvers, kinds = (list(dict.fromkeys(names)) for names in zip(*bars))
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    for axes, solver in zip(figure.subplots(1, 2, sharey=True, sharex=True), solvers):
        sides = [(f"{solver} alone", GREY), (f"ssal:{solver.lower()}", BLUE)]
        for side, (label, colour) in enumerate(sides):
            texts = [bars[solver, kind][side] for kind in kinds]
            places = np.arange(len(kinds)) + 0.4 * side - 0.2
            seconds = [float(text.lstrip(">")) for text in texts]
            drawn = axes.barh(places, seconds, 0.38, color=colour, label=label)
            axes.bar_label(drawn, texts, padding=3, fontsize=8)
        axes.set_yticks(range(len(kinds)), kinds)
        axes.set(xlabel="seconds; > means that some runs were stopped", xmargin=0.15)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
    axes.invert_yaxis()
    figure.savefig(path, dpi=110)
