"""The files that explain an archive: its guide, pinned requirements and RO-Crate metadata."""

import mimetypes
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from urllib.parse import quote

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from ..pipeline.manifest import Manifest
from ..records import to_json
from ..render.prose import Writer
from ..study import Study

CRATE, GUIDE, PINS = "ro-crate-metadata.json", "README.md", "requirements.txt"
_INPUTS = ("input/", "participants/", "study.")
_SPECIFICATION = "https://w3id.org/ro/crate/1.1"
# Python's own table, which unlike the system's is the same everywhere.
_TYPES = mimetypes.MimeTypes().types_map[True] | {
    ".docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    ".gz": "application/gzip",
    ".md": "text/markdown",
    ".qmd": "text/markdown",
    ".yml": "application/yaml",
}


def guide(study: Study, manifest: Manifest, *, with_data: bool, pseudonymized: bool) -> str:
    writer = Writer(study.model_copy(update={"templates": None}))
    text = writer.text(
        "archive.md.jinja", made_with=manifest.versions, with_data=with_data, pseudonymized=pseudonymized
    )
    return f"{text}\n"


def requirements(manifest: Manifest) -> str:
    """The versions that made the report, and the installed versions of all else that those need."""
    pins: dict[str, str] = {}
    pending = [name for name in manifest.versions if name != "python"]
    while pending:
        if (name := canonicalize_name(pending.pop())) in pins:
            continue
        with suppress(metadata.PackageNotFoundError):
            pins[name] = metadata.version(name)
            needs = map(Requirement, metadata.requires(name) or ())
            pending += [need.name for need in needs if not need.marker or need.marker.evaluate({"extra": ""})]
    pins |= manifest.versions
    lines = [f"# For reliability-report {pins.pop('reliability-report')} on Python {pins.pop('python')}"]
    return "".join(f"{line}\n" for line in [*lines, *(f"{name}=={pins[name]}" for name in sorted(pins))])


def crate(study: Study, manifest: Manifest, files: Mapping[str, Path]) -> str:
    """RO-Crate 1.1 metadata: the files, their authors, and the run that made results of inputs."""
    authors = {f"#author-{number}": author for number, author in enumerate(study.authors, start=1)}
    places = list(dict.fromkeys(place for author in study.authors for place in author.affiliations))
    inputs = [name for name in files if name not in manifest.files and name.startswith(_INPUTS)]
    graph = [
        {
            "@id": CRATE,
            "@type": "CreativeWork",
            "conformsTo": {"@id": _SPECIFICATION},
            "about": {"@id": "./"},
        },
        {
            "@id": "./",
            "@type": "Dataset",
            "name": study.title,
            "description": "A reliability analysis of EEG scores, with what is needed to recompute it.",
            "datePublished": str(study.date),
            "license": "As stated in the repository's record of this deposit.",
            "author": [{"@id": key} for key in authors],
            "hasPart": _links(files),
            "mentions": {"@id": "#run"},
        },
        {
            "@id": "#run",
            "@type": "CreateAction",
            "name": "reliability-report render study.yml",
            "endTime": str(study.date),
            "instrument": {"@id": "#software"},
            "object": _links(inputs),
            "result": _links(manifest.files),
        },
        {
            "@id": "#software",
            "@type": "SoftwareSourceCode",  # A SoftwareApplication must have a url, and we have none.
            "name": "reliability-report",
            "version": manifest.versions["reliability-report"],
            "programmingLanguage": {"@id": "#python"},
        },
        {
            "@id": "#python",
            "@type": ["ComputerLanguage", "SoftwareApplication"],
            "name": "Python",
            "url": "https://www.python.org/",
            "version": manifest.versions["python"],
        },
        *(
            {
                "@id": key,
                "@type": "Person",
                "name": author.name,
                "affiliation": [{"@id": f"#affiliation-{places.index(p) + 1}"} for p in author.affiliations],
            }
            for key, author in authors.items()
        ),
        *(
            {"@id": f"#affiliation-{number}", "@type": "Organization", "name": place}
            for number, place in enumerate(places, start=1)
        ),
        *(
            {
                "@id": quote(name),
                "@type": "File",
                "name": name,
                "contentSize": str(files[name].stat().st_size),
                "encodingFormat": _TYPES.get(Path(name).suffix.lower(), "application/octet-stream"),
            }
            for name in sorted(files)
        ),
    ]
    content = {"@context": f"{_SPECIFICATION}/context", "@graph": graph}
    return to_json(content)


def _links(names: Iterable[str]) -> list[dict[str, str]]:
    return [{"@id": quote(name)} for name in sorted(names)]
