"""`coursekit lab`: the student's folder, then JupyterLab."""

from __future__ import annotations

import os
from pathlib import Path

from coursekit._classroom.grading.master import read_master
from coursekit._classroom.lessons import copy_lessons
from coursekit._classroom.warm import warm
from coursekit._core.resources import bundled
from coursekit.exercises._tutor import ANSWERS

DEFAULT_FOLDER = "coursekit-lessons"
FIRST_LESSON = "00-start-here.ipynb"
_MOST_MESSAGE_BYTES = 101_000_000
_FLAGS_WITHOUT_VALUE = {"--no-browser", "--allow-root", "--debug", "--copy-only", "-y"}


def split_words(words: list[str]) -> tuple[Path, list[str]]:
    """Tell the folder from JupyterLab's flags and their values."""
    folders, flags = [], []
    value_may_follow = False
    for word in words:
        if word.startswith("-") or value_may_follow:
            flags.append(word)
        else:
            folders.append(word)
        value_may_follow = (
            word.startswith("-") and "=" not in word and word not in _FLAGS_WITHOUT_VALUE
        )
    if len(folders) > 1:
        raise ValueError(f"Give one folder, not {folders}. Put quotes round a name with spaces.")
    folder = Path(folders[0]).expanduser() if folders else Path.home() / DEFAULT_FOLDER
    return folder.resolve(), flags


def _add_default_settings() -> None:
    """Keep widgets on the kernel's main thread, where the stop button reaches them, and keep the
    news pop-up off the lesson. The user's own settings still win."""
    folders = [os.environ.get("JUPYTER_CONFIG_PATH"), str(Path(__file__).with_name("jupyter"))]
    os.environ["JUPYTER_CONFIG_PATH"] = os.pathsep.join(filter(None, folders))


def run(words: list[str]) -> int:
    folder, flags = split_words(words)
    source = bundled("notebooks").resolve()
    print(f"Your lessons are in {folder}")
    # An instructor may be working on the originals. On a Mac, two spellings can be one folder.
    if not (folder.exists() and folder.samefile(source)):
        lessons = {path.name: path.read_bytes() for path in sorted(source.glob("*.ipynb"))}
        for path in sorted((source / ANSWERS).glob("*.py")):
            lessons[f"{ANSWERS}/{path.name}"] = path.read_bytes()
        for path in sorted((source / "assignments").glob("*.ipynb")):
            lessons[f"assignments/{path.name}"] = read_master(path).student_copy()
        for line in copy_lessons(lessons, folder):
            print(f"  {line}")
    if "--copy-only" in flags:
        return 0
    warm()
    _add_default_settings()

    from jupyterlab.labapp import LabApp

    from coursekit._core.style import STYLE_SHEET

    ours = {
        "--ServerApp.root_dir": folder,
        "--LabApp.default_url": f"/lab/tree/{FIRST_LESSON}",
        "--LabApp.custom_css": True,
    }
    given = {flag.partition("=")[0] for flag in flags}
    defaults = [f"{flag}={value}" for flag, value in ours.items() if flag not in given]
    server = LabApp.initialize_server(argv=defaults + flags)
    # After the user's own folder, whose custom.css wins, and before Jupyter's empty one.
    server.web_app.settings["static_custom_path"].insert(1, str(STYLE_SHEET.parent))
    # The server silently drops a larger message, so the upload form must know the limit.
    limit = server.web_app.settings.setdefault("websocket_max_message_size", _MOST_MESSAGE_BYTES)
    os.environ["COURSEKIT_MESSAGE_BYTES"] = str(limit)
    server.start()
    return 0
