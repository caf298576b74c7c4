"""What the user has chosen, kept in the project."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, QStandardPaths, pyqtSignal

from ..migration import of_format_1
from ..text import tr
from .files import Settings, with_paths

FORMAT_VERSION = 2
_ENTRY = ("parcelrisk", "choices")
# The way to a setting, such as ("hazard", 0, "units").
Key = tuple[Any, ...]


class Choices(QObject):
    """The settings of the form's study, which are stored in the project.

    `unreadable` says why the project's choices are not shown. They then stay as they were saved.
    """

    changed = pyqtSignal()
    # By another study altogether.
    replaced = pyqtSignal()

    def __init__(self, project: QgsProject, parent: QObject) -> None:
        super().__init__(parent)
        self.project = project
        self.settings: Settings = {}
        self.unreadable = ""
        self._is_ours = False
        project.readProject.connect(self._read)
        project.cleared.connect(self._read)
        project.writeProject.connect(self._write)
        self._read()

    def release(self) -> None:
        """Stops following the project."""
        self.project.readProject.disconnect(self._read)
        self.project.cleared.disconnect(self._read)
        self.project.writeProject.disconnect(self._write)

    def get(self, *key: str | int, default: Any = None) -> Any:
        """A setting, by the way to it, or `default` if it is not set."""
        value: Any = self.settings
        try:
            for part in key:
                value = value[part]
        except LookupError:
            return default
        return value

    def set(self, key: Key, value: Any) -> None:
        """Changes a setting, and makes any table that it needs. None removes the setting."""
        if self.get(*key) == value:
            return
        holder: Any = self.settings
        for part, following in zip(key, key[1:]):
            if isinstance(holder, list):
                if part == len(holder):
                    holder.append({})
                holder = holder[part]
            else:
                holder = holder.setdefault(part, [] if isinstance(following, int) else {})
        if value is None:
            del holder[key[-1]]
        elif key[-1] == len(holder):
            holder.append(value)
        else:
            holder[key[-1]] = value
        self._keep(self.settings)

    def replace(self, settings: Settings) -> None:
        """Takes another study in place of this one."""
        self._keep(settings)
        self.replaced.emit()

    def _keep(self, settings: Settings) -> None:
        self.settings, self.unreadable, self._is_ours = {"library": ["hazus"]} | settings, "", True
        self._write()
        self.changed.emit()

    def results_folder(self) -> Path:
        """The folder in which each run gets a folder."""
        documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
        typed = os.path.expanduser(self.get("out") or "ParcelRisk results")  # noqa: PTH111 (never raises)
        return Path(self.project.homePath() or documents) / typed

    def _read(self) -> None:
        text, _ = self.project.readEntry(*_ENTRY)
        self.settings, self.unreadable, self._is_ours = {"library": ["hazus"]}, "", False
        try:
            stored = json.loads(text) if text else None
            if stored and stored["format_version"] > FORMAT_VERSION:
                self.unreadable = tr(
                    "This project's study is from a later ParcelRisk. Upgrade the plugin to open it."
                )
            elif stored:
                self.settings, self._is_ours = with_paths(stored["settings"], self.project.readPath), True
                if stored["format_version"] == 1:
                    self.settings = of_format_1(self.settings)
        except (ValueError, LookupError, TypeError, AttributeError):
            self.unreadable = tr("This project's study is damaged. Choose the inputs again.")
        self.changed.emit()
        self.replaced.emit()

    def _write(self) -> None:
        """Again when the project is saved, since paths are relative to wherever that is."""
        if self._is_ours:
            stored = {
                "format_version": FORMAT_VERSION,
                "settings": with_paths(self.settings, self.project.writePath),
            }
            self.project.writeEntry(*_ENTRY, json.dumps(stored))
