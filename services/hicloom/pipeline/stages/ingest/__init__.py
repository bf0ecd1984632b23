"""The stages that read the draft and the contacts, and align Hi-C reads."""
