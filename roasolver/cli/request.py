"""What the solve command's flags ask of every file."""

from dataclasses import dataclass

from roasolver.pipeline.options import Options


@dataclass(frozen=True)
class Request:
    options: Options
    extras: tuple[str, ...]
    """Names in `extras.EXTRAS`, in its order."""
    full_text: bool
    full_file: bool
    brief_text: bool
    brief_extensions: tuple[str, ...]
    """The formats in which the brief table is saved."""
    json: bool
    verbose: bool
    no_clobber: bool
    folder: str | None
    lp_folder: str | None
