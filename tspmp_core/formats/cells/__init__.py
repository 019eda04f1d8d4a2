"""Grids of cells in CSV files and workbooks, and the numbers, lists and units in them."""
