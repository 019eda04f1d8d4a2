"""`hybrid` under `overwork = "wait"`, where it searches the tasks' crews and their order."""
