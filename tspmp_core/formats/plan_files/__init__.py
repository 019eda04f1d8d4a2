"""A plan as JSON, as a matrix or as a workbook."""
