"""Keeps GDAL to the files that it is given: some formats only name other data, which may be on a server."""

import mmap
import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.archives import LARGEST_UNPACKED_MB, content, head, is_gzip
from parcelrisk.formats.files.xml_tree import read_xml
from parcelrisk.wording import quote

# libcurl gives up on a proxy of an unknown kind before it opens any connection.
GDAL_OPTIONS = {
    "GDAL_HTTP_PROXY": "offline://offline",
    "GDAL_HTTPS_PROXY": "offline://offline",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
}
_POINTERS = re.compile(
    rb"(?i)<(OGRVRTDataSource|OGRWFSDataSource|(\w+:)?(WFS_|WMS_|WMT_MS_)Capabilities|GDAL_WMT?S|WCS_GDAL)"
    rb"|gdal_streamed_alg|<!ENTITY"
)
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^}]{0,500}"(href|url)"')
_REMOTE = re.compile(r"(?i)/vsi(?!zip/|gzip/)|^\s*[\w:\"]*://")
_ONLY_LOCAL = "Only data on this computer is read: save a copy as a GeoPackage or GeoTIFF."


def vectors_offline() -> AbstractContextManager[None]:
    """Keeps pyogrio off the network within the block."""
    return vector_options(GDAL_OPTIONS)


@contextmanager
def vector_options(options: Mapping[str, str]) -> Iterator[None]:
    """Sets GDAL options for the block. pyogrio's are those of the whole process, so they are put back."""
    import pyogrio

    earlier = {name: pyogrio.get_gdal_config_option(name) for name in options}
    pyogrio.set_gdal_config_options(options)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(earlier)


def refuse_pointers(path: Path, member: str | None = None) -> None:
    """Refuses a vector file that refers to a web service or to other data, before GDAL opens it."""
    if not path.is_file():
        return
    opening = head(path, 65536, member)
    is_pointer = b"\0" not in opening[:200] and bool(_POINTERS.search(opening))
    if opening.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
        if member or is_gzip(path):
            is_pointer |= bool(_LINKED_CRS.search(content(path, LARGEST_UNPACKED_MB, member)))
        else:
            with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
                is_pointer |= bool(_LINKED_CRS.search(text))
    if is_pointer:
        raise InputError(
            f"{path.name} refers to a web service or to other data. {_ONLY_LOCAL}", code="network_refused"
        )


def mosaic_parts(path: Path) -> list[Path]:
    """The files that a VRT joins. Nothing for any other file."""
    if not path.is_file() or b"<VRTDataset" not in head(path, 2048):
        return []
    parts = []
    for element in read_xml(path, 100, Findings()).iter():
        # GDAL takes an attribute for an element, and either in any case.
        for key, text in [(element.tag, element.text or ""), *element.attrib.items()]:
            if _REMOTE.search(text) and element.tag != "MDI" and not key.startswith("{"):
                raise InputError(
                    f"{path.name} refers to {quote(text.strip())}. {_ONLY_LOCAL}", code="network_refused"
                )
            if key.lower() in ("sourcefilename", "sourcedataset"):
                name = re.sub(r'^\w+:"(.+)":.*|^/vsi\w+/(.+?\.(?:zip|gz)).*', r"\1\2", text.strip())
                attributes = element.attrib.items()
                is_relative = any(flag.lower() == "relativetovrt" and on == "1" for flag, on in attributes)
                parts.append(path.parent / name if is_relative else Path(name))
    return list(dict.fromkeys(parts))
