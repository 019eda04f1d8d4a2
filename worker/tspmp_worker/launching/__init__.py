"""Starting workers on other machines, for as long as one command runs."""
