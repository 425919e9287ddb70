"""Reading back what was drawn."""

import numpy as np


def line(ax, name):
    (found,) = (line for line in ax.lines if line.get_label() == name)
    return np.asarray(found.get_xdata(), dtype=float), np.asarray(found.get_ydata(), dtype=float)


def names(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def note(ax):
    return ax.get_legend().get_title().get_text()
