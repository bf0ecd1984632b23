"""Gaps are closed with the reads whose mates lie beside them."""
