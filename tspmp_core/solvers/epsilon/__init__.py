"""The ε-constraint method: one search of hybrid for each plan of a front."""
