"""What the commands print: each module turns one kind of result into text or tables."""
