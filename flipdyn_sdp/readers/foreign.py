"""Formats that are not read, known by their first bytes, so that a refusal can name them."""

import re

from ..errors import InvalidInputError

_TO_MAT = "Save it again with save('-v7', 'model.mat', 'A', 'B')."
_TO_XLSX = "Save it as an .xlsx workbook with no password, or as CSV."
_TO_CSV = "Save each matrix as CSV."
_FORMATS = {
    rb"Octave-1-[LB]": ("in Octave's binary format", _TO_MAT),
    rb"\x89HDF": ("an HDF5 file, but not MATLAB's v7.3", _TO_MAT),
    rb"\xd0\xcf\x11\xe0": ("an old Excel workbook (.xls), or one with a password", _TO_XLSX),
    rb"PK.{28}mimetypeapplication/vnd\.oasis": ("an OpenDocument file (.ods)", _TO_XLSX),
    rb"RD[XA][23]\n|X\n\0\0": ("an R data file", _TO_CSV),
    rb"PAR1[^ -~]|ARROW1\0": ("a Parquet or Arrow file", _TO_CSV),
    rb"\x80[\x02-\x05]": ("a Python pickle, which is never loaded", "Save it with numpy.savez."),
    rb"BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd": ("a compressed archive", "Unpack it."),
}
SCRIPT = re.compile(r"^[^%#\n]*\w *= *\[", re.MULTILINE)


def refuse_foreign(data: bytes) -> None:
    for start, (what, remedy) in _FORMATS.items():
        if re.match(start, data, re.DOTALL):
            raise InvalidInputError(f"it is {what}. {remedy}")


def script_refusal() -> InvalidInputError:
    return InvalidInputError(
        "it is a MATLAB or Octave script, which is never run. Run it there, and then "
        "save('-v7', 'model.mat', 'A', 'B'); or copy its literal, as A = \"[0 1; -2 -3]\"."
    )
