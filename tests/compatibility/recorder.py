"""Makes every call with the engine on its path, in one process, and keeps the answers.

Usage: python -m compatibility.recorder ROOT FOLDER released|today PICKLE
"""

import io
import pickle
import pkgutil
import shlex
import shutil
import sys
import tomllib
import traceback
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import partial
from pathlib import Path
from string import Template

import parcelrisk
from compatibility import surface
from compatibility.command_calls import command_calls, repeats, slow_models
from compatibility.python_calls import IN, OLD, PYTHON_CALLS, open_model


def record(root, folder, engine):
    scripts = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]["scripts"]
    main = pkgutil.resolve_name(scripts["parcelrisk"])
    answers = {"flags": surface.commands(main), "names": surface.names(), "python": {}}
    for group, calls in command_calls(folder / "inputs").items():
        answers[group] = {}
        for name, call in calls.items():
            with _in_folder(folder / engine / name):
                answers[group][name] = _command(main, call)
    for function in PYTHON_CALLS:
        with _in_folder(folder / engine / f"python-{function.__name__}"):
            answers["python"][f"python-{function.__name__}"] = _python(function)
    if engine == "today":
        slow = slow_models(folder / "inputs")
        answers |= {"opened": {path.name: _python(partial(open_model, path)) for path in slow}, "repeats": {}}
        for name, call in repeats(folder / "released").items():
            with _in_folder(folder / engine / f"repeat-{name.replace('/', '-')}"):
                answers["repeats"][name] = _command(main, call)
    return answers | {"modules": _modules()}


@contextmanager
def _in_folder(target):
    """Both engines work at one path, so that the paths in their answers are the same."""
    running = target.parents[1] / "running" / target.name
    running.mkdir(parents=True)
    with chdir(running):
        yield
    running.rename(target)


def _command(main, call):
    line, start = (Template(text).substitute(IN=IN, OLD=OLD) for text in (call.line, call.start))
    if start:
        shutil.copytree(start, ".", dirs_exist_ok=True)
    sys.argv, status = ["parcelrisk", *shlex.split(line)], 0
    printed, errors = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with redirect_stdout(printed), redirect_stderr(errors):
        try:
            main()
        except SystemExit as ended:
            status = ended.code or 0
        except Exception:
            traceback.print_exc()
            status = 1
    stdout, stderr = (stream.buffer.getvalue().decode() for stream in (printed, errors))
    return {"call": call, "status": status, "stdout": stdout, "stderr": stderr}


def _python(function):
    try:
        return {"returned": _plain(function())}
    except Exception:
        return {"raised": traceback.format_exc()}


def _plain(value):
    """With nothing of the engine's own classes, which the other engine could not unpickle."""
    if isinstance(value, parcelrisk.Results):
        attributes = {}
        for name in (name for name in dir(value) if not name.startswith("_")):
            # Derived curves have no buildings.
            with suppress(KeyError):
                attributes[name] = _plain(getattr(value, name))
        return attributes
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return "a method" if callable(value) else value


def _modules():
    return [
        Path(module.__file__)
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] == "parcelrisk" and getattr(module, "__file__", None)
    ]


if __name__ == "__main__":
    root, folder, engine, target = sys.argv[1:]
    Path(target).write_bytes(pickle.dumps(record(Path(root), Path(folder), engine)))
