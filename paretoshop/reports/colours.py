"""The colours that the page and the figures share. Red is kept for lateness."""

JOB_COLOURS = (
    "#5b9bd5",
    "#f0a95b",
    "#6dbb8a",
    "#a88fd0",
    "#56bfc7",
    "#e3c557",
    "#dd93b8",
    "#9db668",
    "#8797e0",
    "#c79f7f",
    "#8fb3c4",
)
# After Okabe and Ito: distinct under the common kinds of colour blindness.
SERIES_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#333333")
INK, MUTED, GRID = "#1b2733", "#5d6b7a", "#e4e8ed"
LATE, CHOSEN, CLOSED, CHANGEOVER = "#c8322b", "#d9620f", "#e6e9ee", "#4a5664"
SWITCHED_OFF, DRAINING, SUBLOT = "#9fd0b4", "#1f6fb2", "#17754a"
OWN_POWER, BOUGHT_POWER = "#8ccb9b", "#8fb6dc"
