"""The `module:Class` by which a setting names a user's class. Nothing but `load` imports any."""

import importlib
import inspect
import sys
from collections.abc import Sequence
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from relfc_ros.errors import InputError
from relfc_ros.plugins.blame import FAILURES, explained

_INSTALLED = ("site-packages", "dist-packages")


class ClassName(str):
    """The text `module:Class`. It keeps its class once it has that, and takes it along when it is pickled."""

    loaded: Any = None

    @staticmethod
    def of(given: type) -> "ClassName":
        name = ClassName(f"{given.__module__}:{given.__qualname__}")
        name.loaded = given
        return name

    def load(self, base: type, folders: Sequence[Path] = ()) -> Any:
        """The class, which must be a complete subclass of `base`. Raises InputError.

        Its module is looked for on Python's path, and then in `folders`.
        """
        found = self.loaded or self._imported(folders)
        if not (isinstance(found, type) and issubclass(found, base)):
            raise InputError(f"{self} is not a subclass of relfc_ros.api.{base.__name__}.")
        if inspect.isabstract(found):
            missing = ", ".join(sorted(vars(found)["__abstractmethods__"]))
            raise InputError(f"{self} cannot run, since it has no {missing}. Add that to the class.")
        self.loaded = found
        return found

    @property
    def folder(self) -> Path | None:
        """The folder from which the loaded class's package was imported; None if that is installed."""
        folder = _folder_of(sys.modules.get(self._package))
        return None if folder is None or folder.name in _INSTALLED else folder

    def modules_beside(self) -> list[ModuleType]:
        """What has been imported from `folder`, and so is not to be found on another machine."""
        folder, ours = self.folder, ("__main__", __name__.partition(".")[0])
        tops = [module for name, module in list(sys.modules.items()) if "." not in name and name not in ours]
        return [module for module in tops if folder and _folder_of(module) == folder]

    @property
    def _package(self) -> str:
        return self.partition(":")[0].partition(".")[0]

    def _imported(self, folders: Sequence[Path]) -> Any:
        (module_name, _, name), package = self.partition(":"), self._package
        importlib.invalidate_caches()
        if package not in sys.modules and not find_spec(package):
            home = next((each for each in folders if PathFinder.find_spec(package, [str(each)])), None)
            if home is None:
                places = "".join(f", nor in {each}" for each in dict.fromkeys(folders))
                raise InputError(f"{self}: there is no module {package} on Python's path{places}.")
            sys.path.append(str(home))  # last, so that no file there takes a library's place
        try:
            module = importlib.import_module(module_name)
        except FAILURES as error:
            raise InputError(f"importing {module_name} {explained(error)}") from error
        if not hasattr(module, name):
            raise InputError(f"{self}: {getattr(module, '__file__', None) or module_name} has no {name}.")
        return getattr(module, name)


def _folder_of(module: ModuleType | None) -> Path | None:
    """The folder that holds a top-level module or package."""
    known = getattr(module, "__dict__", {})
    place = next(iter(known.get("__path__") or ()), None) or known.get("__file__")
    return Path(place).absolute().parent if place else None
