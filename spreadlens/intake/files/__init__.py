"""The steps of `read_table`: bytes to a grid of cells, the table within the grid, and its typed columns."""
