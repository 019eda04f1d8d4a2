"""All that touches Celery and kombu. It leans on their internals, hence their pinned versions."""
