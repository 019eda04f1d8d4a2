"""Where to start workers."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from tspmp_core.errors import Diagnostic, InputError

MOST_SLURM_JOBS = 1_000
"""They are submitted as an array, and Slurm's default limit allows this many."""


@dataclass(frozen=True)
class Machines:
    """Other machines to work on, for `Client.work`, `Client.tune` and `Client.launch`.

    Attributes:
        ssh: Hosts, each as `ssh` takes it. Each gets a process for each of its cores.
        slurm: The most Slurm jobs at a time. Each gets a process for each CPU that it is given.
        sbatch: Options for `sbatch`, such as `"--partition short --cpus-per-task 16"`.
        remote_command: The shell command that starts tspmp there. By default, a host's own copy of
            this release is found or installed, and Slurm's nodes run ours.

    Raises:
        InputError: A host or the options are malformed, or do not go together.
    """

    ssh: Sequence[str] = ()
    slurm: int = 0
    sbatch: str = ""
    remote_command: str | None = None

    def __post_init__(self) -> None:
        hosts = [self.ssh] if isinstance(self.ssh, str) else self.ssh
        object.__setattr__(self, "ssh", tuple(dict.fromkeys(hosts)))
        for host in self.ssh:
            if host.startswith("-") or host.split() != [host]:
                cause = f"--ssh takes a host, such as user@box, not {host!r}"
                raise InputError(Diagnostic(cause, "Options belong in ~/.ssh/config."))
        if self.slurm not in range(MOST_SLURM_JOBS + 1):
            raise InputError(f"--slurm should be from 0 to {MOST_SLURM_JOBS:,}, not {self.slurm}")
        if self.sbatch and not self.slurm:
            raise InputError("--sbatch needs --slurm")
        if self.remote_command is not None and not (self and self.remote_command.strip()):
            raise InputError("--remote-command needs a command, and --ssh or --slurm")
        if any(option.startswith(("-M", "--clusters")) for option in self.sbatch_options):
            raise InputError("--sbatch cannot choose the cluster. Set SLURM_CLUSTERS instead.")

    def __bool__(self) -> bool:
        return bool(self.ssh or self.slurm)

    @property
    def sbatch_options(self) -> list[str]:
        """`sbatch`, split into words as a shell would."""
        try:
            return shlex.split(self.sbatch)
        except ValueError as error:
            raise InputError(f"--sbatch cannot be read: {str(error).lower()}") from None
