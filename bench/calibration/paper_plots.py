"""Plots after Cadigan and Dowden's Figures 4 to 7."""

from matplotlib.figure import Figure

from catchability._output.figures import BLUE, GREY, ORANGE

# Each row of panels: its label, its nominal value, and its limits.
MEASURES = {
    "median_bias": ("Median bias (log scale)", 0, None),
    "coverage": ("Truth within limits (share)", 0.95, (0.4, 1)),
    "below_lower": ("Truth below lower (share)", 0.025, (0, 0.3)),
    "above_upper": ("Truth above upper (share)", 0.025, (0, 0.3)),
}
STYLES = {
    "VO": (GREY, ":"),
    "VP": (ORANGE, "--"),
    "VM": (BLUE, "-"),
    "VLPi": (GREY, ":"),
    "VLMi": ("black", "-."),
    "VLPis": (ORANGE, "--"),
    "VLMis": (BLUE, "-"),
}


def panels(table, columns, title):
    """One column of panels for each heading and query in `columns`."""
    figure = Figure(figsize=(9, 8), layout="constrained")
    grid = figure.subplots(len(MEASURES), len(columns), sharex=True, sharey="row")
    for row, (measure, (label, nominal, limits)) in zip(grid, MEASURES.items(), strict=True):
        for axes, query in zip(row, columns.values(), strict=True):
            axes.axhline(nominal, color="black", lw=0.5)
            for model, line in table.query(query).groupby("model", sort=False):
                colour, dashes = STYLES[model]
                axes.plot(line["intercept"], line[measure], dashes, color=colour, label=model)
            axes.spines[["top", "right"]].set_visible(False)
        row[0].set_ylabel(label, fontsize="small")
        row[0].set_ylim(limits)
    for top, bottom, heading in zip(grid[0], grid[-1], columns, strict=True):
        top.set_title(heading, fontsize="medium")
        bottom.set_xlabel("True intercept (log scale)", fontsize="small")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(f"{title}; {table['replicates'].iloc[0]:,} replicates", fontsize="medium")
    return figure


def save_all(pooled, at_length, folder):
    folder.mkdir(parents=True, exist_ok=True)
    variances = {f"σ² = {v}": f"var_intercept == {v}" for v in (0, 0.1, 0.5, 0.9)}
    slopes = {
        f"σ² = {v}, slope {slope}": f"var_intercept == {v} and length == {slope}"
        for v in (0.1, 0.5)
        for slope in (0, 1)
    }
    normal = pooled[pooled["effects"] == "normal"]
    cod = at_length[at_length["species"] == "Atlantic cod"]
    figures = {
        number: panels(normal[normal["species"] == name], variances, f"A design like {name}'s")
        for number, name in ((4, "yellowtail flounder"), (5, "thorny skate"))
    }
    for number, length in ((6, 0), (7, 1)):
        title = f"A design like Atlantic cod's, at standardised length {length}"
        figures[number] = panels(cod[cod["standardised_length"] == length], slopes, title)
    for number, figure in figures.items():
        figure.savefig(folder / f"studies_figure_{number}.png", dpi=75)
