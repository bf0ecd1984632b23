"""The colours of the figures and the report."""

# Lightness falls steadily from first to last, so the scale reads in grey and for colour-blind readers.
COLOURS = ("#ffffff", "#fdeec0", "#f9bb62", "#ee7434", "#c62828", "#74112b", "#1d0616")
BOX_COLOUR = "#1565c0"
TRACK_COLOUR = "#4f7fa3"
