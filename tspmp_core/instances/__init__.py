"""Projects to work on: generated ones, the public ones, and an overview of any."""
