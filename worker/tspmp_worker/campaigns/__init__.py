"""The client's side: submitting, exporting and backing up campaigns."""
