"""Remake the manual's pictures in the real QGIS desktop. Run it with the Python that has the engine."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any


def _take_pictures(root: Path) -> None:
    """This part runs inside QGIS."""
    from qgis.PyQt.QtWidgets import QDialog, QDockWidget
    from qgis.utils import iface

    sys.path.append(str(root / "tests/plugin/inside"))
    driving: Any = __import__("driving")
    window, dock = iface.mainWindow(), driving.plugin().dock

    def save(widget: Any, name: str) -> None:
        driving.pause(1500)
        widget.grab().save(str(root / "docs/images" / f"{name}.png"))

    def save_results(name: str) -> None:
        driving.click_map(460_880, 4_244_970)
        # A click scrolls the headline out of sight.
        driving.pause(300)
        dock.results.scroll.verticalScrollBar().setValue(0)
        save(window, name)

    iface.messageBar().clearWidgets()
    window.findChild(QDockWidget, "Browser").hide()
    save(dock.engine, "set-up")
    dock.engine.use(os.environ["ENGINE_PYTHON"])
    dock.choices.set(("out",), str(Path("results").resolve()))
    dock.study.example_button.click()
    driving.wait_until(dock.study.classes.table.isVisible)
    save(window, "study")
    dock.study.classes.change()
    dialog = dock.study.classes.findChild(QDialog)
    dialog.add.click()
    for (combo, _), name in zip(dialog.rows, ("W1:", "URM:"), strict=True):
        driving.choose(combo, name)
    for (_, share), text in zip(dialog.rows, ("80", "20"), strict=True):
        driving.type_in(share, text, enter=False)
        share.commit()
    save(dialog, "mix")
    dialog.reject()
    driving.run(dock)
    save_results("results")
    dock.study.load_example(annual=True)
    dock.tabs.setCurrentIndex(0)
    dock.study.analyses.setCollapsed(False)
    driving.settle(dock)
    save(dock.study.analyses, "decisions")
    driving.run(dock)
    save_results("annual")


def _shrink(path: Path) -> None:
    """To a third of the size. The commonest colours are kept, or a legend's light grey would turn white."""
    from PIL import Image

    picture = Image.open(path).convert("RGB")
    counted: Any = picture.getcolors(picture.width * picture.height)
    common = [part for _, colour in sorted(counted, reverse=True)[:96] for part in colour]
    palette = picture.quantize(160, Image.Quantize.FASTOCTREE)
    palette.putpalette(common + (palette.getpalette() or [])[: 3 * 160])
    picture.quantize(palette=palette, dither=Image.Dither.NONE).save(path, optimize=True)


if __name__ == "__main__":
    if "qgis" in sys.modules:
        _take_pictures(Path(__file__).resolve().parents[1])
    else:
        from build_plugin import ROOT, build
        from qgis_desktop import run_in_desktop

        (ROOT / "docs/images").mkdir(exist_ok=True)
        plugin_zip = build(ROOT / "dist")
        # Not in the system's temporary folder, whose layers QGIS marks with a warning sign.
        with tempfile.TemporaryDirectory(dir=plugin_zip.parent) as home:
            ended_well, output = run_in_desktop(
                Path(__file__).resolve(), plugin_zip, Path(home), {"ENGINE_PYTHON": sys.executable}
            )
            subprocess.run(
                [sys.executable, "-m", "parcelrisk", "demo", "--maps", "png", "--out", home], check=True
            )
            shutil.copy(Path(home) / "map-loss_ratio.png", ROOT / "docs/images/sheet.png")
        for path in (ROOT / "docs/images").glob("*.png"):
            _shrink(path)
        sys.exit(None if ended_well else output)
