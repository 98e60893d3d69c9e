"""The README's picture: the seconds of HiGHS alone and with us, on other people's models."""

from matplotlib.figure import Figure
from tables import short_name, verdict

COLOURS = {"gain": "#0072b2", "tie": "#909090", "loss": "#d55e00"}


def draw(pairs, limit, path):
    """Draw a line for each model, from the time of HiGHS alone to ours."""
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    axes = figure.subplots()

    def height(run):
        return min(run["seconds"], limit) if run["is_finished"] else 1.07 * limit

    ordered = sorted(pairs.items(), key=lambda item: [height(run) for run in item[1]])
    for place, (_, (alone, ours)) in enumerate(ordered):
        colour = COLOURS[verdict(alone, ours)]
        axes.plot([place, place], [height(alone), height(ours)], color=colour, linewidth=1)
        axes.plot(place, height(alone), "o", color="black", fillstyle="none", markersize=9)
        axes.plot(place, height(ours), "o", color=colour, markersize=5)
    axes.plot([], "o", color="black", fillstyle="none", markersize=9, label="highs")
    for name, colour in COLOURS.items():
        axes.plot([], "o", color=colour, label=f"ssal:highs, a {name}")
    names = [short_name(name) for name, _ in ordered]
    axes.set_xticks(range(len(names)), names, rotation=60, ha="right", fontsize=7)
    ticks = list(range(0, limit + 1, 2))
    axes.set_yticks([*ticks, 1.07 * limit], [*map(str, ticks), "unsolved"])
    axes.set(ylabel="seconds", xmargin=0.02)
    axes.set_title("Where neither solves a model, the better solution wins", fontsize=10)
    axes.legend(loc="upper left", frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
