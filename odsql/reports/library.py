"""Vega and Vega-Lite as one script, for a page that loads nothing."""

from contextlib import suppress
from functools import cache
from importlib.metadata import version

from platformdirs import user_cache_path

from odsql.errors import OdsqlError
from odsql.files import write_bytes


@cache
def vega_script() -> str:
    """Return the script. Bundling it takes seconds, so it is kept in the user's cache folder."""
    kept = user_cache_path("odsql") / f"vega-{version('vl-convert-python')}.js"
    with suppress(OSError, UnicodeError):
        if script := kept.read_text(encoding="utf-8"):
            return script
    import vl_convert

    script = vl_convert.javascript_bundle(None)  # type: ignore[arg-type]
    with suppress(OSError, OdsqlError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(kept, script.encode())
    return script
