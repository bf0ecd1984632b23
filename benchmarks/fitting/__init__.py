"""Fits the weights with which `hicloom.model` turns its evidence into odds."""
