"""Names for the sites of an RGGB cell, and for the offsets of a pixel's neighbours. Both are (row, column)."""

Site = tuple[int, int]
Offset = tuple[int, int]

RED, GREEN_ON_RED_ROW, GREEN_ON_BLUE_ROW, BLUE = SITES = (0, 0), (0, 1), (1, 0), (1, 1)
RED_AND_BLUE, GREENS = (RED, BLUE), (GREEN_ON_RED_ROW, GREEN_ON_BLUE_ROW)
OPPOSITE = {RED: BLUE, BLUE: RED}
H, V = AXES = (0, 1), (1, 0)
SIDES = (0, -1), (0, 1), (-1, 0), (1, 0)
CORNERS = (-1, -1), (1, 1), (-1, 1), (1, -1)
