"""Loading a backup onto a server."""

from pathlib import Path

from pydantic import TypeAdapter

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.model.base import Name
from tspmp_worker.campaigns.backup_reader import BackupReader, open_backup
from tspmp_worker.campaigns.queueing import requeue, warn_of_eviction
from tspmp_worker.store.campaigns import CampaignStore, Catalogue, digest_of


def restore_backup(catalogue: Catalogue, path: Path, name: str | None) -> str:
    """Load the file as a new campaign, whole or not at all, and return its name."""
    if name is not None:
        try:
            TypeAdapter(Name).validate_python(name)
        except ValueError:
            raise InputError(f"{name!r:.60} cannot be a campaign's name") from None
    with open_backup(path) as backup:
        manifest = backup.manifest.model_copy(update={"name": name or backup.manifest.name})
        taken = Diagnostic(
            f"campaign {manifest.name!r} already exists",
            "Restore under another name with --name, or remove it with `tspmp delete`.",
        )
        if catalogue.find(manifest.name):
            raise InputError(taken)
        done = backup.check()
        with catalogue.upload(manifest.name) as store:
            store.define([text := manifest.dump()])
            _store_content(backup, store)
            versions, digest = backup.metadata.versions, digest_of(text)
            if not store.commit(
                manifest.name, digest, manifest.total, versions=versions, done=done, cancelled=True
            ):
                raise InputError(taken)
    warn_of_eviction(catalogue.connection)
    if not backup.metadata.cancelled:
        requeue(store)
    return manifest.name


def _store_content(backup: BackupReader, store: CampaignStore) -> None:
    store.define(backup.definitions())
    store.write(backup.pieces())
    store.write_attachments(
        (kind, *item) for kind, contents in backup.attachments() for item in contents.items()
    )
