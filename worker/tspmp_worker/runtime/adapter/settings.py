"""Celery's settings, for workers and for Celery's own tools."""

import os
from typing import Any

from kombu import Queue

from tspmp_worker.address import Address
from tspmp_worker.store.connection import CONNECT_SECONDS, REPLY_SECONDS

PLACEHOLDER_QUEUE = "none"
"""Celery insists on a queue at the start. The supervisor replaces it with the campaigns'."""


def celery_settings(address: Address) -> dict[str, Any]:
    """The settings for the server at `address`."""
    # Celery lets these override its settings, and they can only be meant for another application.
    for variable in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[variable]
    return {
        "broker_url": address.broker_url,
        "broker_use_ssl": address.tls,
        "broker_transport_options": {
            "global_keyprefix": "tspmp:",
            # The store's leases bring lost batches back. Celery's own way, a fixed visibility
            # time-out, would be slow for short jobs or would hand long ones round for ever.
            "ack_emulation": False,
            "priority_steps": [0],
            "polling_interval": 0.25,
            "health_check_interval": 5,
            "socket_connect_timeout": CONNECT_SECONDS,
            "socket_timeout": REPLY_SECONDS,
        },
        "broker_connection_retry_on_startup": True,
        "broker_connection_max_retries": 0,
        "broker_channel_error_retry": True,
        "accept_content": ["json"],
        "task_queues": [Queue(PLACEHOLDER_QUEUE, no_declare=True)],
        "task_default_queue": PLACEHOLDER_QUEUE,
        "task_ignore_result": True,
        # A process takes a message only when it is free, so none waits behind a long job.
        "task_acks_late": True,
        "worker_prefetch_multiplier": 1,
        "worker_disable_prefetch": True,
        "worker_enable_prefetch_count_reduction": False,
        "worker_detect_quorum_queues": False,
        "worker_hijack_root_logger": False,
        "worker_lost_wait": 0.1,
        "worker_proc_alive_timeout": 60,
    }
