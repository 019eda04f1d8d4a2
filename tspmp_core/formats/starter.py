"""A first project and campaign for a user to edit."""

import os
from importlib.resources import files
from pathlib import Path

from tspmp_core.formats.instance_documents import parse_instance_document
from tspmp_core.formats.instances import write_instance
from tspmp_core.formats.text.output import make_folder, write_text
from tspmp_core.formats.text.source import StrPath, bad_file


def write_starter(
    folder: StrPath, *, workbook: bool = False, overwrite: bool = False
) -> tuple[Path, Path]:
    """Write an example project and a campaign that runs it, as `tspmp init` does.

    Args:
        folder: Where to write. It is created if necessary.
        workbook: Write the project as `project.xlsx` instead of `project.toml`.
        overwrite: Replace files that exist.

    Returns:
        The paths of the project and of the campaign.

    Raises:
        InputError: A file exists and `overwrite` is false, or the folder cannot be written.
    """
    folder = Path(folder)
    project = folder / ("project.xlsx" if workbook else "project.toml")
    campaign = folder / "campaign.toml"
    for path in (project, campaign):
        if os.path.lexists(path) and not overwrite:
            raise bad_file(path, "exists already", "Choose another folder, or add --force.")
    make_folder(folder)
    if workbook:
        write_instance(
            parse_instance_document(_template("project.toml"), project, solvable=True), project
        )
    else:
        write_text(_template("project.toml"), project)
    write_text(_template("campaign.toml").replace("project.toml", project.name), campaign)
    return project, campaign


def _template(name: str) -> str:
    return files("tspmp_core.formats").joinpath("templates", name).read_text("utf-8")
