"""Mate pairs break misjoined contigs, and link contigs into scaffolds."""
