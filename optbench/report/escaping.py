"""Keeping text as text in each kind of output."""

import re

# Control characters, and those that reorder or break the text around them.
_INVISIBLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_MARKDOWN = re.compile(r"[\\`*\[\]<>|~&$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.|^[-+=]\B")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def for_terminal(text: str) -> str:
    """Keeps line breaks and tabs."""
    return _INVISIBLE.sub(lambda found: ascii(found[0])[1:-1], text)


def one_line(text: str) -> str:
    return for_terminal(re.sub(r"\s*[\t\r\n]\s*", " ", text))


def for_markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", one_line(text))


def for_csv(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the cell as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return ("'" if is_formula and not is_number(text) else "") + for_terminal(text)


def for_latex(text: str) -> str:
    from pylatexenc.latexencode import unicode_to_latex

    options = {"unknown_char_policy": "unihex", "unknown_char_warning": False}
    escaped = unicode_to_latex(one_line(text).translate(_PLAIN_SCRIPTS), **options)
    # At the start of a row, [ and * would be read as arguments of the line break before it.
    return re.sub(r"[\[\]*]", r"{\g<0>}", escaped).replace("|", r"\textbar{}")


def for_plot(text: str) -> str:
    """Matplotlib reads $…$ as a formula, and leaves a label that starts with _ out of a legend."""
    plain = one_line(text).replace("$", r"\$")
    return f" {plain}" if plain.startswith("_") else plain


def for_file_name(text: str) -> str:
    return re.sub(r"[^\w=+-]+", "-", text).strip("-")[:50] or "unnamed"


_PLAIN_SCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉ₚᵢₖᵀ", "0123456789pikT")
