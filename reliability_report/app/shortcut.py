"""An icon on the desktop that starts the app."""

import shlex
import subprocess
import sys
from pathlib import Path

import pyshortcuts
from PIL import Image, ImageDraw

from . import STATE

NAME = "Reliability Report"


def make_shortcut(home: Path) -> Path:
    """It names this Python, so it works without an activated environment."""
    (home / STATE).mkdir(parents=True, exist_ok=True)
    python, arguments = Path(sys.executable), ["-P", "-m", "reliability_report", "app", str(home)]
    if sys.platform == "win32":
        windowless = python.with_name("pythonw.exe")
        program, rest = str(windowless if windowless.exists() else python), subprocess.list2cmdline(arguments)
    elif sys.platform == "darwin":
        program, rest = shlex.quote(str(python)), shlex.join(arguments)
    else:
        program, rest = _desktop_entry_word(str(python)), " ".join(map(_desktop_entry_word, arguments))
    made = pyshortcuts.make_shortcut(
        rest,
        name=NAME,
        description="Reliability reports for EEG and ERP scores",
        icon=str(_icon(home / STATE / f"icon.{pyshortcuts.ico_ext[-1]}")),
        terminal=False,
        startmenu=False,
        executable=program,
    )
    return Path(made.desktop_dir, made.target)


def _desktop_entry_word(word: str) -> str:
    """Quoted as the Desktop Entry Specification asks, which unescapes a value twice."""
    escaped = "".join(f"\\{sign}" if sign in '"`$\\' else sign for sign in word)
    return '"{}"'.format(escaped.replace("\\", "\\\\").replace("%", "%%"))


def _icon(path: Path) -> Path:
    """The waveform of static/icon.svg, in the format that this system wants."""
    image = Image.new("RGBA", (1024, 1024))
    draw = ImageDraw.Draw(image)
    draw.rounded_rectangle((0, 0, 1023, 1023), 224, fill="#005a8f")
    points = [(5, 16), (10, 16), (13, 23), (18, 8), (22, 16), (27, 16)]
    draw.line([(32 * x, 32 * y) for x, y in points], fill="white", width=76, joint="curve")
    image.resize((256, 256), Image.Resampling.LANCZOS).save(path)
    return path
