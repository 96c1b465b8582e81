"""From letters to PDF. They reach typst as JSON, so no text of theirs is ever read as markup."""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterable, Iterator
from functools import cached_property
from importlib.resources import files
from importlib.util import find_spec
from io import BytesIO
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from ledger.letters.refusals import InvalidTemplate
from ledger.refusals import MissingExtra, UnwritableFile

if TYPE_CHECKING:
    import typst

TEMPLATES = Path(__file__).parent / "templates"
# A QR-bill permits the first three. Arimo, which comes with the extra, is the typeface that
# Liberation Sans is made from.
FONTS = ("Liberation Sans", "Arial", "Helvetica", "Arimo")
# typst holds a whole document in memory.
_LETTERS_AT_A_TIME = 200
_MOST_BYTES = 50 << 20
_PACKAGE = re.compile(r'"@[\w-]+/[\w-]+:')
# Latin letters and punctuation, all of which Arimo has.
_BEYOND_ARIMO = re.compile("[^\0-\u017f\u2018-\u201e\u202f\u2212]")


class Fonts:
    """Those of the machine, of the extra and of the office's folder."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._is_shown: dict[str, bool] = {}

    @cached_property
    def found(self) -> typst.Fonts:
        require_extra()
        import typst

        folders = files("fontpkg_arimo") / "files", self._folder
        return typst.Fonts(font_paths=[str(folder) for folder in folders if folder])

    def suit_a_bill(self) -> bool:
        return not set(FONTS[:3]).isdisjoint(self.found.families())

    def show(self, text: str) -> bool:
        return all(map(self._shows, _BEYOND_ARIMO.findall(text)))

    def _shows(self, character: str) -> bool:
        """Only for PDF/A does typst refuse a character that it would set as a box."""
        if character not in self._is_shown:
            fonts = self.found
            import typst

            source = f'#"a\\u{{{ord(character):x}}}"'.encode()
            try:
                typst.Compiler(source, font_paths=fonts).compile(pdf_standards="a-2b")
                self._is_shown[character] = True
            except typst.TypstError:
                self._is_shown[character] = False
        return self._is_shown[character]


def require_extra() -> None:
    if not all(map(find_spec, ("babel", "typst", "qrbill", "pypdf", "fontpkg_arimo"))):
        raise MissingExtra("letters need the extra: install .[letters]")


def write_templates(folder: Path) -> list[Path]:
    """The bundled templates and catalogues, to be changed. None is written over."""
    sources = [*sorted(TEMPLATES.glob("*.typ")), *sorted(TEMPLATES.parent.glob("languages/*.po"))]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        new = [source for source in sources if not (folder / source.name).exists()]
        return [shutil.copyfile(source, folder / source.name) for source in new]
    except OSError as error:
        raise UnwritableFile(error.strerror or str(error), place=str(folder)) from None


def pdf(kind: str, letters: Iterable[str], folder: Path | None) -> bytes:
    """Each letter is a JSON object. The folder's files go before the bundled ones."""
    parts = list(_parts(kind, iter(letters), folder))
    if len(parts) == 1:
        return parts[0]
    from pypdf import PdfWriter

    writer, joined = PdfWriter(), BytesIO()
    for part in parts:
        writer.append(BytesIO(part), import_outline=False)
    writer.write(joined)
    return joined.getvalue()


def _parts(kind: str, letters: Iterator[str], folder: Path | None) -> Iterator[bytes]:
    import typst

    with TemporaryDirectory() as name:
        root = Path(name)
        for source in filter(None, (TEMPLATES, folder)):
            _copy(source, root)
        main = root / "_run.typ"
        main.write_text(
            f'#import "{kind}.typ": letter\n'
            "#for data in json(bytes(sys.inputs.letters)) {\n"
            "  pagebreak(weak: true)\n  letter(data)\n}\n"
        )
        try:
            compiler = typst.Compiler(str(main), root=name, font_paths=Fonts(folder).found)
            while part := list(islice(letters, _LETTERS_AT_A_TIME)):
                made = compiler.compile(sys_inputs={"letters": f"[{','.join(part)}]"})
                assert isinstance(made, bytes)
                yield made
        except typst.TypstError as error:
            where = re.search(r"([\w.-]+\.typ):(\d+)", error.diagnostic)
            place = (
                f"{where[1]}, line {where[2]}" if where and where[1] != main.name else f"{kind}.typ"
            )
            raise InvalidTemplate(error.message.replace(name, ""), place=place) from None


def _copy(source: Path, root: Path) -> None:
    """Only the folder's own files, so that naming a large folder by mistake is found quickly."""
    try:
        paths = [path for path in source.iterdir() if path.is_file()]
        if sum(path.stat().st_size for path in paths) > _MOST_BYTES:
            raise InvalidTemplate("its files come to more than 50 MB", place=str(source))
        for path in paths:
            if path.suffix == ".typ" and _PACKAGE.search(path.read_text("utf-8", "replace")):
                cause = "it names a package, which typst would download; copy its files here"
                raise InvalidTemplate(cause, place=str(path))
            shutil.copyfile(path, root / path.name)
    except OSError as error:
        raise InvalidTemplate(error.strerror or str(error), place=str(source)) from None
