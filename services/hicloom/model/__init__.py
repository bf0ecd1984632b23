"""The contact model, and the questions put to it: order, cut or keep, join or end, nucleus or not."""
