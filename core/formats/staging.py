"""Outputs appear whole, and together, or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import OutputError, listing
from ..phrases import phrase

_ABANDONED = 3 * 86_400
_LOCKED = "Remove it from the project, close other programs that have it open, or choose another name."
_temporary: str | None = None


class Staging:
    """Hands out stand-ins for output files, and moves them into place when the `with` block ends without an error.

    A stand-in has the name of its target, in a hidden folder beside it. Sidecar files written there move with it.
    """

    def __init__(self, inputs: Iterable[Path] = (), planned: Iterable[Path] = ()) -> None:
        """`planned` are outputs to come, so that one that is locked or names an input is refused before the work."""
        self._inputs, self._planned = list(inputs), [path for path in planned if path.is_file()]
        for target in self._planned:
            _require_free(target)
        self.replaced: list[Path] = []
        """The files that were there before, once the block has ended."""
        self._outdated: set[Path] = set()
        self._folders: dict[Path, Path] = {}
        self._targets: set[Path] = set()
        self._made: list[Path] = []

    def protect(self, path: Path) -> None:
        """Refuse to overwrite this input."""
        self._inputs.append(path)
        for target in self._planned:
            self._check(target)

    def outdate(self, path: Path) -> None:
        """Remove this file, which lies beside an output, when that output is replaced. An input stays."""
        self._outdated.add(path.parent.resolve() / path.name)

    def path(self, target: Path | str) -> Path:
        target = Path(target).resolve()
        self._check(target)
        _require_free(target)
        if target in self._targets:
            raise OutputError(phrase("Two outputs would both be written to {}. Give each its own file.", target))
        self._targets.add(target)
        folder = target.parent
        if folder not in self._folders:
            try:
                self._made += [parent for parent in (folder, *folder.parents) if not parent.exists()]
                folder.mkdir(parents=True, exist_ok=True)
                _sweep(folder)
                self._folders[folder] = _hidden_in(folder)
            except OSError as error:
                raise OutputError(
                    phrase("Cannot write in {} ({}). Choose another folder.", folder, error.strerror)
                ) from error
        return self._folders[folder] / target.name

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        try:
            if kind is None:
                self._commit()
        finally:
            for folder in self._folders.values():
                shutil.rmtree(folder, ignore_errors=True)
            for folder in sorted(self._made, reverse=True):
                if folder.is_dir() and not any(folder.iterdir()):
                    folder.rmdir()

    def _check(self, target: Path) -> None:
        if target.is_dir():
            raise OutputError(phrase("{} is a folder. Give the name of a file.", target))
        if target.exists() and any(source.exists() and target.samefile(source) for source in self._inputs):
            raise OutputError(
                phrase("{} is an input of this run, and inputs are never changed. Choose another name.", target)
            )

    def _commit(self) -> None:
        moves = [(new, folder / new.name) for folder, hidden in self._folders.items() for new in hidden.iterdir()]
        for _, target in moves:
            self._check(target)
        stale = self._outdated | {old for _, target in moves for old in _companions(target)}
        stale = {old for old in stale if old.is_file() and not any(old == path.resolve() for path in self._inputs)}
        steps = [(None, old) for old in sorted(stale - {target for _, target in moves})] + sorted(moves)
        # Each earlier output is kept until all are replaced, so that one locked file leaves all of them as they were.
        done: list[tuple[Path, Path | None]] = []
        for new, target in steps:
            try:
                earlier = self._folders[target.parent] / f"{target.name}.earlier" if target.is_file() else None
                if earlier is not None:
                    _keep(target, earlier, in_place=new is not None)
                done.append((target, earlier))
                if new is not None:
                    os.replace(new, target)
            except OSError as error:
                stand_ins = {target: new for new, target in moves}
                for changed, kept in reversed(done):
                    with suppress(OSError):
                        if changed in stand_ins and not stand_ins[changed].exists():
                            os.replace(changed, stand_ins[changed])
                    with suppress(OSError):
                        changed.unlink() if kept is None else os.replace(kept, changed)
                saved = self._rescue([new for new, _ in moves])
                raise OutputError(
                    phrase("{} cannot be replaced ({}). {}", target.name, error.strerror, saved or _LOCKED)
                ) from error
        self.replaced = [target for target, earlier in done if earlier is not None]

    def _rescue(self, results: list[Path]) -> str:
        """Moves finished results into a folder beside their targets, and says where. "" if they are not all there."""
        folders = []
        try:
            for folder, hidden in self._folders.items():
                folders.append(folder / f"unsaved results {time.strftime('%Y-%m-%d %H%M%S')} {hidden.name[-4:]}")
                folders[-1].mkdir()
                for result in (result for result in results if result.parent == hidden):
                    shutil.move(result, folders[-1] / result.name)
        except OSError:
            for folder in folders:
                shutil.rmtree(folder, ignore_errors=True)
            return ""
        places = listing(folders)
        return phrase(
            "Another program may have it open. The earlier files are unchanged, and the new ones are in {}.", places
        )


def _require_free(target: Path) -> None:
    """Windows refuses to rename a file that is open, even to its own name. Elsewhere that does nothing."""
    try:
        if target.is_file():
            os.replace(target, target)
    except OSError as error:
        raise OutputError(phrase("{} cannot be replaced ({}). {}", target.name, error.strerror, _LOCKED)) from error


def _keep(target: Path, copy: Path, in_place: bool) -> None:
    """By a second link where it can, so that the name is never without a whole file, even if the process is killed."""
    if in_place:
        with suppress(OSError):
            return os.link(target, copy)
    return os.replace(target, copy)


def _sweep(folder: Path) -> None:
    """Removes the stand-ins that a killed process left days ago."""
    for hidden in folder.glob(".tunnel-survey-????????"):
        with suppress(OSError):
            files = [hidden, *hidden.rglob("*")]
            if all(time.time() - path.stat().st_mtime > _ABANDONED and path.suffix != ".earlier" for path in files):
                shutil.rmtree(hidden)


def _companions(target: Path) -> list[Path]:
    """Indexes and journals that would go on describing the file that `target` replaces."""
    suffix = target.suffix.lower()
    if suffix in (".gpkg", ".sqlite"):
        return [target.with_name(target.name + ending) for ending in ("-wal", "-shm", "-journal")]
    if suffix == ".csv" and target.exists() and not target.with_suffix(".shp").exists():
        return [target.with_suffix(ending) for ending in (".csvt", ".prj")]
    if suffix in (".tif", ".tiff"):
        return [target.with_name(target.name + ending) for ending in (".aux.xml", ".ovr")]
    if suffix == ".shp":
        return [target.with_suffix(ending) for ending in (".qix", ".sbn", ".sbx", ".prj", ".qpj")]
    return []


def use_temporary_folder(folder: str | None) -> None:
    """For working files from now on. None is the system's."""
    global _temporary
    _temporary = folder


@contextmanager
def scratch_folder(beside: Path | None = None) -> Iterator[str]:
    """A folder for working files. One that Windows still has open at the end must not hide the run's own outcome."""
    if beside is None:
        folder = tempfile.mkdtemp(
            prefix="tunnel-survey-", dir=_temporary if _temporary and os.path.isdir(_temporary) else None
        )
    else:
        folder = str(_hidden_in(beside.parent))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _hidden_in(folder: Path) -> Path:
    """Not by mkdtemp: on Windows its private permissions would stay with the files that move out of it."""
    hidden = folder / f".tunnel-survey-{os.urandom(4).hex()}"
    hidden.mkdir()
    return hidden
