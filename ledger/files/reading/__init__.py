"""The one reading layer: from a file as people save it to rows, numbers and dates."""

import codecs


def _find_codec(name: str) -> codecs.CodecInfo | None:
    from ledger.files.reading.code_pages import find_codec

    return find_codec(name)


# Python asks here only for an encoding that it does not know itself.
codecs.register(_find_codec)
