"""`hybrid` under a time limit, where each task takes one person and only the duration counts."""
