"""The types that every step shares: the draft, its contacts, and layouts of its contigs."""
