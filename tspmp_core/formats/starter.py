"""A first project, campaign, algorithm and model for a user to edit."""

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
    _make_room(folder, [] if overwrite else [project, campaign])
    _write_project(project)
    _write_campaign(campaign, project)
    return project, campaign


def write_algorithm_starter(
    folder: StrPath, *, workbook: bool = False, overwrite: bool = False
) -> tuple[Path, Path, Path]:
    """Write `mine.py` and a campaign that sets it beside PBIL, as `tspmp init --algorithm` does.

    The campaign, `mine.toml`, runs on the folder's project, such as `project.toml`. That is never
    replaced. A folder without one gets the example.

    Args:
        folder: Where to write. It is created if necessary.
        workbook: Prefer `project.xlsx` to `project.toml`.
        overwrite: Replace `mine.py` and `mine.toml` if they exist.

    Returns:
        The paths of the project, of the campaign and of the algorithm.

    Raises:
        InputError: A file exists and `overwrite` is false, or the folder cannot be written.
    """
    return write_code_starter(Path(folder), "mine", workbook, overwrite)


def write_code_starter(
    folder: Path, stem: str, workbook: bool, overwrite: bool
) -> tuple[Path, Path, Path]:
    """The same for the `stem` of either template: `mine` or `model`."""
    code, campaign = folder / f"{stem}.py", folder / f"{stem}.toml"
    _make_room(folder, [] if overwrite else [code, campaign])
    suffixes = ["xlsx"] * workbook + ["toml", "xlsx", "json", "conf"]
    projects = [folder / f"project.{suffix}" for suffix in suffixes]
    project = next(filter(os.path.lexists, projects), projects[0])
    if not os.path.lexists(project):
        _write_project(project)
    write_text(_template(f"{code.name}.txt"), code)
    _write_campaign(campaign, project)
    return project, campaign, code


def _make_room(folder: Path, new_files: list[Path]) -> None:
    for path in new_files:
        if os.path.lexists(path):
            raise bad_file(path, "exists already", "Choose another folder, or add --force.")
    make_folder(folder)


def _write_project(project: Path) -> None:
    if project.suffix == ".xlsx":
        write_instance(
            parse_instance_document(_template("project.toml"), project, solvable=True), project
        )
    else:
        write_text(_template("project.toml"), project)


def _write_campaign(campaign: Path, project: Path) -> None:
    write_text(_template(campaign.name).replace("project.toml", project.name), campaign)


def _template(name: str) -> str:
    return files("tspmp_core.formats").joinpath("templates", name).read_text("utf-8")
