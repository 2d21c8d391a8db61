"""The symbols of a gene, as integers: functions first, then features, then constants."""

ADD, SUBTRACT, MULTIPLY, DIVIDE = range(4)
SQRT, CBRT, LN, EXP, SQUARE, CUBE, SIN, COS, ARCTAN = range(4, 13)
FIRST_UNARY = SQRT
FIRST_TERMINAL = 13

FUNCTION_SETS = {"basic": FIRST_UNARY, "extended": FIRST_TERMINAL}
"""How many of the functions each set uses."""


def gene_length(head: int) -> int:
    """Return a gene's length: the head, plus a tail long enough to complete any tree."""
    return 2 * head + 1
