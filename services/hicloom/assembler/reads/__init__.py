"""Short reads are packed, trimmed, corrected and placed, and their libraries are measured."""
