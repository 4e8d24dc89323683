"""From a grid of cells to what it means: holdings, levels, barred pairs, swaps and refusals."""
