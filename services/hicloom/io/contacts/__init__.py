"""Formats that hold Hi-C contacts or their alignments."""
