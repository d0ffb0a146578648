"""Text for pdflatex without any package: escaping it, and estimating how wide it will be."""

# ruff: noqa: RUF001  (the tables of characters have Greek letters that look like Latin ones)

import re
import unicodedata
import warnings

from assortment_gym.output.labels import Markup
from assortment_gym.output.text import printable

_ESCAPES = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    # After the \\ that ends a row, LaTeX would read a bracket or a star as part of that command.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}
    | {'"': r"\texttt{\char34}"}  # the roman font has a closing quote in its place
)


def _commands(characters: str, names: str) -> dict[str, str]:
    """Pair each character with the LaTeX command whose name is at the same place in `names`."""
    return {each: f"\\{name}" for each, name in zip(characters, names.split(), strict=True)}


_MATHEMATICS = (
    _commands("αβγδεϵζηθ", "alpha beta gamma delta varepsilon epsilon zeta eta theta")
    | _commands("ϑικλμµνξπρσς", "vartheta iota kappa lambda mu mu nu xi pi rho sigma varsigma")
    | _commands("τυφϕχψω", "tau upsilon varphi phi chi psi omega")
    | _commands("ΓΔΘΛΞΠΣΥΦΨΩ", "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega")
    | _commands(
        "≤≥≠≈±×÷·∞√∈∑∂∇", "leq geq neq approx pm times div cdot infty surd in sum partial nabla"
    )
    | _commands("→←↑↓ℓ", "rightarrow leftarrow uparrow downarrow ell")
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", (rf"\mathrm{{{each}}}" for each in "ABEZHIKMNOPTX"), strict=True))
    | {"ο": "o", "−": "-"}
    | {each: f"^{digit}" for digit, each in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {each: f"_{digit}" for digit, each in enumerate("₀₁₂₃₄₅₆₇₈₉")}
)
"""The characters that pdflatex has in its fonts for mathematics."""
_KNOWN_TO_LATEX = "ßæÆœŒøØłŁı¡¿–—‘’“”…†‡§¶•°©®™£€¥\xa0"
"""Other characters beyond ASCII that pdflatex reads as they are."""
_TEXT_ACCENTS = _commands(
    "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
    "` ' ^ ~ = u . \" r H v d c",
)
"""The command that puts each combining accent on a Latin letter."""
_MATHEMATICS_ACCENTS = _commands(
    "\u0300\u0301\u0302\u0303\u0304\u0307\u0308", "grave acute hat tilde bar dot ddot"
)
"""The same for a Greek letter."""

_EM_WIDTHS = {
    character: width
    for characters, width in {
        "il.,:;'![]|": 0.28,
        " -fj": 0.34,
        "()Irst": 0.4,
        "cez": 0.45,
        "0123456789ago/*$": 0.5,
        "bdhknpquvxy_": 0.56,
        "m%#": 0.84,
        "MW": 1.03,
    }.items()
    for character in characters
}
"""The widths of characters in Computer Modern, LaTeX's default font, rounded up."""
_OTHER_ASCII_WIDTH, _NON_ASCII_WIDTH = 0.79, 1.0
_RELATION_SPACE = 0.56
"""The space that mathematics puts around a sign such as "=", in em."""
_PIECE_LENGTH = 4
"""A word that is too wide for its column may break after every this many characters."""


def escaped(text: str, line_width: float = float("inf")) -> str:
    """Return LaTeX that shows the text. A word wider than `line_width`, in em, is made breakable.

    A `Markup` is returned as it is, except that its Greek letters and signs become commands.
    """
    if isinstance(text, Markup):
        return "".join(_as_mathematics(each) or each for each in text)
    words = [_escaped_word(word, line_width) for word in _settable(text).split(" ")]
    return re.sub("-(?=-)", "-{}", " ".join(words))  # LaTeX would join two hyphens into a dash


def width_of(text: str) -> float:
    """Estimate the width of a text on one line, in em."""
    if not isinstance(text, Markup):
        return _width_of_characters(_settable(text))
    signs = len(re.findall(r"[=<>+]|\\(?:[lg]eq?|times|approx|to|in)\b", text))
    visible = re.sub(r"\\(?:text|math|emph|operatorname)[a-z]*|[${}^_]", "", text)
    visible = re.sub(r"\\[A-Za-z]+", "M", visible)  # any other command is one wide symbol
    return _width_of_characters(visible) + signs * _RELATION_SPACE


def widest_word(text: str) -> float:
    """Estimate the width in em of the widest part of a text that has no space or hyphen."""
    if isinstance(text, Markup):
        words = re.findall(r"(?:\$[^$]*\$|[^\s-])+-?", text)  # a formula is kept in one piece
        return max((width_of(Markup(word)) for word in words), default=0)
    return max(map(_width_of_characters, re.split(" |(?<=-)", _settable(text))))


def warn_of_missing_characters(text: str) -> None:
    """Warn if `escaped` will write a character of this text as its code point."""
    if not isinstance(text, Markup) and not all(map(_command_for, _composed(text))):
        warnings.warn(
            f"pdflatex cannot typeset some characters of {text!r}, so the table shows their "
            "Unicode code points; give it another name with labels=",
            stacklevel=4,  # the caller of to_latex
        )


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", printable(text))


def _settable(text: str) -> str:
    """Replace each character that pdflatex cannot set by its code point, as in "<U+4E2D>"."""
    return "".join(
        each if _command_for(each) else f"<U+{ord(each):04X}>" for each in _composed(text)
    )


def _escaped_word(word: str, line_width: float) -> str:
    pieces = [word]
    if widest_word(word) > line_width:
        pieces = []
        for part in re.split(
            r"(?<=[_,=(/>])(?=.)", word
        ):  # break after punctuation, if that will do
            is_short = widest_word(part) <= line_width
            pieces += [part] if is_short else re.findall(f".{{1,{_PIECE_LENGTH}}}", part)
    return r"\allowbreak{}".join("".join(map(_command_for, piece)) for piece in pieces)


def _command_for(character: str) -> str:
    """The LaTeX that sets one character, or "" if there is none."""
    if character.isascii() or character in _KNOWN_TO_LATEX:
        return _ESCAPES.get(character, character)
    if character in _MATHEMATICS:
        return _as_mathematics(character)
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and set(accents) <= set(_TEXT_ACCENTS):
        dotless = r"\i" if letter == "i" else letter
        return _accented(dotless, [_TEXT_ACCENTS[accent] for accent in accents])
    if letter in _MATHEMATICS and set(accents) <= set(_MATHEMATICS_ACCENTS):
        commands = [_MATHEMATICS_ACCENTS[accent] for accent in accents]
        return _accented(_MATHEMATICS[letter], [*commands, r"\ensuremath"])
    return ""


def _accented(letter: str, commands: list[str]) -> str:
    for command in commands:
        letter = f"{command}{{{letter}}}"
    return letter


def _as_mathematics(character: str) -> str:
    return rf"\ensuremath{{{_MATHEMATICS[character]}}}" if character in _MATHEMATICS else ""


def _width_of_characters(text: str) -> float:
    return sum(
        _EM_WIDTHS.get(each, _OTHER_ASCII_WIDTH if each.isascii() else _NON_ASCII_WIDTH)
        for each in text
    )
