"""Okabe and Ito's colours, which stay distinct with every common kind of colour blindness."""

BLUE, VERMILION, GREEN, PURPLE, ORANGE = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"
INK, GREY, PALE = "#1c2630", "#8d979f", "#bcc3c9"
# A colour and dashes for each of several lines, so that they also differ when printed in grey.
STROKES = ((BLUE, ()), (VERMILION, (4, 2)), (GREEN, (1, 1.5)), (PURPLE, (6, 2, 1, 2)))
_MORE_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, "#56b4e9", GREY)


def stroke(position: int) -> tuple[str, tuple[float, ...]]:
    """Return the colour and dashes for one of many lines. The first 28 all differ."""
    return _MORE_COLOURS[position % len(_MORE_COLOURS)], STROKES[position % len(STROKES)][1]
