"""The same sampler and programs, compiled by an installed CmdStan. No other module knows cmdstanpy."""

import hashlib
import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ....errors import InputError
from ...arrays import Floats
from ..model import Model
from ..programs.base import Data
from ..result import EngineName
from .stan import Progress, Run, Stan


@dataclass(frozen=True)
class CmdStan(Stan):
    """Making one raises `InputError` if CmdStan is not installed."""

    name: EngineName = "cmdstan"

    def __post_init__(self) -> None:
        try:
            import cmdstanpy

            cmdstanpy.cmdstan_path()
        except (ImportError, ValueError) as error:
            raise InputError(
                f"The engine 'cmdstan' cannot start ({error}). It needs a C++ compiler, "
                "`pip install cmdstanpy`, and then either `install_cmdstan` or the variable CMDSTAN set to "
                "the folder of an installed CmdStan. Or use the engine 'stan', which needs none of these."
            ) from error

    def prepare(self, kind: type[Model]) -> None:
        executable(kind.stan_file)

    def sample(
        self,
        file: Path,
        data: Data,
        inits: list[Data],
        metric: Floats | None,
        seed: int,
        threads: int,
        progress: Progress | None = None,
    ) -> Run:
        import cmdstanpy

        with cmdstanpy.disable_logging(), TemporaryDirectory() as folder:
            run = cmdstanpy.CmdStanModel(exe_file=executable(file)).sample(
                data=data,
                chains=self.sampler.chains,
                seed=seed,
                iter_warmup=self.sampler.warmup,
                iter_sampling=self.sampler.draws,
                adapt_delta=self.sampler.adapt_delta,
                max_treedepth=self.sampler.max_depth,
                # JSON cannot give the shape of an empty array, and CmdStan needs no start for one.
                inits=[{name: value for name, value in init.items() if np.size(value)} for init in inits],
                metric="diag_e",
                inv_metric=metric,
                parallel_chains=threads,
                sig_figs=17,
                output_dir=folder,
                show_progress=False,
            )
            return run.stan_variables().__getitem__, int(np.sum(run.method_variables()["divergent__"]))


def executable(file: Path) -> Path:
    """The compiled program, kept in the user's cache because the package's folder may be read-only."""
    import cmdstanpy

    digest = hashlib.sha256(file.read_bytes() + cmdstanpy.cmdstan_path().encode()).hexdigest()[:16]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "reliability-report"
    path = folder / f"{file.stem}-{digest}{'.exe' if os.name == 'nt' else ''}"
    if not path.exists():
        print(f"Compiling {file.name} with CmdStan. This takes minutes, and is done once.", file=sys.stderr)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Built apart and then moved, so that other runs never see half-written files.
            with cmdstanpy.disable_logging(), TemporaryDirectory(dir=folder) as build:
                Path(cmdstanpy.compile_stan_file(shutil.copy(file, build))).replace(path)
        except (OSError, ValueError) as error:
            raise InputError(
                f"CmdStan could not compile {file.name}; the engine 'stan' need not. {error}"
            ) from error
    return path
