"""What would make a figure hard to read: type that is too small, cut off, or written over other type."""

import itertools

from matplotlib.text import Annotation, Text


def shown_texts(figure):
    texts = [figure._suptitle, *(text for legend in figure.legends for text in legend.findobj(Text))]
    for panel in figure.axes:
        texts += [panel.title, *panel.texts, *(panel.get_legend().texts if panel.get_legend() else [])]
        for axis in (panel.xaxis, panel.yaxis):
            low, high = sorted(axis.get_view_interval())
            labels = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
            texts += [axis.label, *(label for tick, label in labels if low <= tick <= high)]
    return [text for text in texts if text and text.get_visible() and text.get_text()]


def faults(figure, least_size=7):
    figure.draw_without_rendering()
    texts, point = shown_texts(figure), figure.dpi / 72
    # An annotation's own extent takes in its leader.
    boxes = {text: (Text if isinstance(text, Annotation) else type(text)).get_window_extent(text) for text in texts}
    found = [f"small: {text.get_text()}" for text in texts if text.get_fontsize() < least_size]
    paper = figure.bbox.padded(point)
    found += [f"cut: {text.get_text()}" for text, box in boxes.items() if paper.count_contains(box.corners()) < 4]
    level = [text for text in texts if text.get_rotation() % 90 == 0]  # the boxes of slanted ones overlap harmlessly
    for one, other in itertools.combinations(level, 2):
        if boxes[one].padded(-point).overlaps(boxes[other]):
            found.append(f"collide: {one.get_text()} and {other.get_text()}")
    return found
