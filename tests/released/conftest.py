import shutil
import zipfile
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture
def on_disk(tmp_path):
    """Lays out a study as its author left it: the data, plan/ and the report in out/."""

    def lay_out(name):
        zipfile.ZipFile(HERE / name / "archive.zip").extractall(tmp_path / "bag")
        out = (tmp_path / "bag/reliability-report/data").rename(tmp_path / "out")
        (out / "input").rename(tmp_path / "input")
        shutil.copytree(
            tmp_path / "input", tmp_path / ("eeg" if name.startswith("epochs") else ""), dirs_exist_ok=True
        )
        for added in ("README.md", "requirements.txt", "ro-crate-metadata.json"):
            (out / added).unlink()
        for path in ("out/study.yml", "out/.reliability-report/written.json", "plan/plan.json"):
            (tmp_path / path).parent.mkdir(exist_ok=True)
            shutil.copy(HERE / name / Path(path).name, tmp_path / path)
        return tmp_path

    return lay_out
