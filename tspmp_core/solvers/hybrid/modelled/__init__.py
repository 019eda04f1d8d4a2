"""`hybrid` under a model file, which Python must be asked about, many plans at a time."""
