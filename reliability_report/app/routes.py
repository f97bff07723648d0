"""The app's addresses. A GET draws a page; a POST takes JSON, changes something and says where to go."""

import tempfile
import traceback
import zipfile
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, closing
from pathlib import Path
from typing import Any

import fontpkg_arimo
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from pydantic import BaseModel, ValidationError
from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from .. import __version__
from ..errors import InputError
from ..read.limits import MAX_BYTES
from ..study.file import MAX_BYTES as MAX_STUDY_BYTES
from . import STATE, fields, files, products
from .background import OUR_FAULT, Background
from .cells import as_html
from .guard import SANDBOX
from .page import StudyPage
from .runs import Runs
from .state import StudyState
from .studies import Conflict, Studies, StudyFolder

HERE = Path(__file__).parent
STEPS = {"check": "Check", "answer": "Answer", "report": "Report"}
Endpoint = Callable[[Request], Awaitable[Response]]


class Posted(BaseModel):
    """All that a page can send."""

    revision: str = ""
    field: str = ""
    of: str = ""
    values: list[str] = []
    text: str = ""
    purpose: str = ""
    path: str = ""
    batch: str = ""
    command: str = ""
    no_data: str = ""
    pseudonymize: str = ""


class Site:
    def __init__(self, home: Path, background: Background, stop: Callable[[], None]) -> None:
        self.studies, self.uploads, self.runs = Studies(home), files.Uploads(home), Runs()
        self.verifier = products.Verifier(home / STATE / "verify", self.runs)
        self.background, self._stop = background, stop
        self._templates = Environment(
            loader=FileSystemLoader(HERE / "templates"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._templates.filters |= {
            "worded": fields.in_app_words,
            "cell": as_html,
            "thousands": "{:,}".format,
        }
        self._templates.globals |= {"fields": fields, "STEPS": STEPS, "version": __version__, "zip": zip}
        self._templates.globals |= {
            "upload_limit": MAX_BYTES,
            "too_large": files.TOO_LARGE,
            "OUR_FAULT": OUR_FAULT,
        }

    def application(self) -> Starlette:
        @asynccontextmanager
        async def lifespan(_: Starlette) -> AsyncIterator[None]:
            with closing(self.runs):
                yield

        pages = {
            "/": self.home,
            "/browse": self.browse,
            "/verify": self.verification,
            "/studies/{name}/file": self.editor,
            "/studies/{name}/made/{product}": self.download,
            "/studies/{name}/{step}": self.step,
        }
        actions = {
            "/studies": self.create,
            "/example": self.example,
            "/quit": self.quit,
            "/verify/files": self.verify,
            "/verify/cancel": self.cancel_verification,
            "/studies/{name}/set": self.set,
            "/studies/{name}/files": self.attach,
            "/studies/{name}/file": self.rewrite,
            "/studies/{name}/run": self.run,
            "/studies/{name}/cancel": self.cancel,
        }
        routes = [
            Mount("/fonts", StaticFiles(directory=fontpkg_arimo.ROOT / "files")),
            Mount("/static", StaticFiles(directory=HERE / "static")),
            Route("/uploads/{batch}", self.upload, methods=["PUT"]),
            *(Route(address, _posted(action), methods=["POST"]) for address, action in actions.items()),
            *(Route(address, page) for address, page in pages.items()),
        ]
        handlers: Any = {InputError: _refused, OSError: _refused, 404: self._failed, 500: self._failed}
        return Starlette(routes=routes, lifespan=lifespan, exception_handlers=handlers)

    # ---- Pages

    def home(self, request: Request) -> Response:
        return self._page("home", studies=self.studies.recent(), home=self.studies.home)

    def browse(self, request: Request) -> Response:
        folder, problem = Path(request.query_params.get("folder", "").strip('" ') or self._first_folder()), ""
        try:
            listing = files.listing(folder, self.studies.home)
        except InputError as error:
            listing, problem = files.listing(Path.home(), self.studies.home), str(error)
        purpose = request.query_params.get("purpose", "")
        return self._page("picker", listing=listing, problem=problem, purpose=purpose)

    def step(self, request: Request) -> Response:
        if (step := request.path_params["step"]) not in STEPS:
            raise HTTPException(404)
        page = StudyPage(study := self._study(request), self.background, step, request.query_params)
        if page.unreadable:
            return self.editor(request)
        return self._page(step, page=page, made=products.Products(study, self.runs, page.fingerprint))

    def editor(self, request: Request) -> Response:
        page = StudyPage(study := self._study(request), self.background, "file", {})
        return self._page("editor", page=page, text=study.file.read_text("utf-8", "replace"))

    def verification(self, request: Request) -> Response:
        return self._page("verify", verifier=self.verifier)

    def download(self, request: Request) -> Response:
        study, name = self._study(request), request.path_params["product"]
        if not (path := products.file(study, name)):
            raise HTTPException(404)
        if "show" in request.query_params and path.suffix == ".html":
            return FileResponse(path, headers={"Content-Security-Policy": SANDBOX})
        filename = f"{study.name}-{name}"
        if path.is_file():
            return FileResponse(path, filename=filename)
        with tempfile.NamedTemporaryFile(delete=False) as packed, zipfile.ZipFile(packed, "w") as archive:
            for member in products.members(path):
                archive.write(member, member.relative_to(path.parent), zipfile.ZIP_DEFLATED)
        remove = BackgroundTask(Path(packed.name).unlink)
        return FileResponse(packed.name, filename=filename, background=remove)

    # ---- Actions

    async def upload(self, request: Request) -> Response:
        name, size = request.query_params.get("name", ""), int(request.headers.get("content-length", 0))
        try:
            await self.uploads.receive(request.path_params["batch"], name, size, request.stream())
        except ClientDisconnect:
            return Response(status_code=400)
        return Response(status_code=204)

    def create(self, request: Request, posted: Posted) -> dict[str, Any]:
        given = self._given(posted)
        if [path.suffix.lower() for path in given] == [".zip"]:
            return self.verify(request, posted.model_copy(update={"purpose": "archive"})) | {"go": "/verify"}
        files.settings_for(given, self.studies.home)  # What is refused leaves no empty study behind.
        study = self.studies.create(
            files.title(given), lambda folder: files.settings_for(self._kept(posted, folder, "data"), folder)
        )
        settings = study.read()
        is_written = any(path.suffix.lower() in files.STUDY_FILES for path in given)
        study.ask_for_guess(not is_written or not (settings.get("columns") or settings.get("epochs")))
        return {"go": f"/studies/{study.name}/check"}

    def example(self, request: Request, posted: Posted) -> dict[str, Any]:
        return {"go": f"/studies/{self.studies.create('simulated-ERN', files.example).name}/check"}

    def set(self, request: Request, posted: Posted) -> dict[str, Any]:
        state = StudyState(self._to_change(request), self.background)
        return {"revision": state.change(posted.field, posted.of, posted.values, posted.revision)}

    def attach(self, request: Request, posted: Posted) -> dict[str, Any]:
        """Other data for a study, its participants' table, or its registered plan."""
        study, purpose = self._to_change(request), posted.purpose
        given = self._given(posted)
        if purpose == "data":
            if any(path.suffix.lower() in files.STUDY_FILES for path in given):
                raise InputError("A study file is opened as a study of its own, in the first step.")
            named = files.settings_for(self._kept(posted, study.path, purpose), study.path)
        elif purpose in ("participants", "plan") and len(given) == 1:
            named = {purpose: files.location(self._kept(posted, study.path, purpose)[0], study.path)}
        else:
            raise InputError("Choose one file.")
        return {"revision": StudyState(study, self.background).use_files(named, posted.revision)}

    def rewrite(self, request: Request, posted: Posted) -> dict[str, Any]:
        study = self._to_change(request)
        study.write(posted.text.replace("\r\n", "\n"), posted.revision)
        return {"go": f"/studies/{study.name}/check"}

    def run(self, request: Request, posted: Posted) -> dict[str, Any]:
        if (study := self._study(request)).revision != posted.revision:
            raise Conflict("This study was changed in another tab. Check its settings, and start again.")
        options = [name for name in ("no_data", "pseudonymize") if getattr(posted, name)]
        products.Products(study, self.runs, study.fingerprint(study.read())).make(posted.command, options)
        return {}

    def cancel(self, request: Request, posted: Posted) -> dict[str, Any]:
        self.runs.cancel(self._study(request).path)
        return {}

    def verify(self, request: Request, posted: Posted) -> dict[str, Any]:
        if posted.purpose == "archive":
            self.verifier.clear()
        self.verifier.start(self._kept(posted, self.verifier.folder, "given"), posted.purpose)
        return {}

    def cancel_verification(self, request: Request, posted: Posted) -> dict[str, Any]:
        self.runs.cancel(self.verifier.folder)
        return {}

    def quit(self, request: Request, posted: Posted) -> dict[str, Any]:
        self._stop()
        return {"stopped": True}

    def _given(self, posted: Posted) -> list[Path]:
        """The files that were dropped, or the one that was picked."""
        if posted.batch:
            return self.uploads.files(posted.batch)
        if not (path := Path(posted.path)).is_absolute() or not path.exists():
            raise InputError(f"There is no file or folder {posted.path}.")
        return [path]

    def _kept(self, posted: Posted, folder: Path, name: str) -> list[Path]:
        """The same, once the dropped ones have been moved into the folder."""
        return self.uploads.move(posted.batch, folder, name) if posted.batch else self._given(posted)

    def _study(self, request: Request) -> StudyFolder:
        if not (study := self.studies.named(request.path_params["name"])):
            raise HTTPException(404)
        return study

    def _to_change(self, request: Request) -> StudyFolder:
        self.runs.settings_changed((study := self._study(request)).path)
        return study

    def _first_folder(self) -> Path:
        """The folder of studies if it holds anything else, since the app was then started among the data."""
        others = (path for path in self.studies.home.glob("[!.]*") if not (path / STATE).is_dir())
        return self.studies.home if any(others) else Path.home()

    def _page(self, name: str, /, **values: object) -> Response:
        html = self._templates.get_template(f"{name}.html").render(values)
        return HTMLResponse(html.encode(errors="replace"))  # A file's name need not be valid Unicode.

    def _failed(self, request: Request, error: Exception) -> Response:
        """An address that leads nowhere, or a fault of ours."""
        details = "" if isinstance(error, HTTPException) else "".join(traceback.format_exception(error))
        if request.method == "GET":
            response = self._page("failed", details=details, name=request.path_params.get("name", ""))
        else:
            response = PlainTextResponse(
                f"{OUR_FAULT} {error!r}" if details else "This study is no longer there."
            )
        response.status_code = 500 if details else 404
        return response


def _posted(action: Callable[[Request, Posted], dict[str, Any]]) -> Endpoint:
    async def endpoint(request: Request) -> Response:
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > MAX_STUDY_BYTES:
                raise InputError("This is more than a study file can hold.")
        try:
            posted = Posted.model_validate_json(body)
        except ValidationError:
            raise InputError("The app did not understand the page. Reload it.") from None
        return JSONResponse(await run_in_threadpool(action, request, posted))

    return endpoint


def _refused(request: Request, error: Exception) -> Response:
    return PlainTextResponse(fields.in_app_words(str(error)), 409 if isinstance(error, Conflict) else 400)
