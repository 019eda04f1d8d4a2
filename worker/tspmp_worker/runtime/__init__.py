"""The worker's side: the Celery app, its main process and its pool."""
