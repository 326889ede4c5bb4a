"""Sizes. Lengths are in points: the pixels of an 800 by 480 panel, 0.18 mm on a 7-inch one."""

WIDTH, HEIGHT = 800, 480  # The least that every page fits.
TOUCH = 52  # Over 9 mm.
GAP = 8
RADIUS = 10

SMALLEST = 13
SMALL = 15
BODY = 17
LARGE = 22
TITLE = 28
CUE = 44
