"""Formats that say how contigs are arranged: AGP, Juicebox's, PretextView's and chain files."""
