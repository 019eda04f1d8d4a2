"""Users' own files, for algorithms and models: reading, running and reporting on them."""
