"""Text for LaTeX and HTML. Any string is shown as it is, and only `Words` gain symbols."""

import html
import itertools
import re
import unicodedata


class Words(str):
    """The package's own ASCII, whose symbols and numbers are typeset.

    Joining it to anything gives a plain string again, so a user's text never passes for it.
    """


# As we write it in a terminal: in LaTeX's math mode, and in HTML.
_SYMBOLS = {
    "P-bar": (r"\bar P", '<span style="text-decoration: overline">P</span>'),
    "P-bar0": (r"\bar P^0", '<span style="text-decoration: overline">P</span><sup>0</sup>'),
    "P-bar1": (r"\bar P^1", '<span style="text-decoration: overline">P</span><sup>1</sup>'),
    "eta_D": (r"\eta_D", "η<sub>D</sub>"),
    "eta_A": (r"\eta_A", "η<sub>A</sub>"),
    "eta": (r"\eta", "η"),
    "Delta": (r"\Delta", "Δ"),
    "sqrt(ad)": (r"\sqrt{ad}", "√(ad)"),
    "x0": ("x_0", "x<sub>0</sub>"),
    "x'Rx": (r"x^\top Rx", "xᵀRx"),
    "x^2": ("x^2", "x²"),
    "V0": ("V^0", "V<sup>0</sup>"),
    "V1": ("V^1", "V<sup>1</sup>"),
    "N*": ("N^*", "N*"),
    "G1*": ("G^{1*}", "G<sup>1</sup>*"),
    "N-H'PH": (r"N - H^\top \bar P^1 H", "N − HᵀPH"),
    "|ratio - 1|": (r"|\mathrm{ratio} - 1|", "|ratio − 1|"),
    "x'Ux": (r"x^\top Ux", "xᵀUx"),
    "a_fee": (r"a_\mathrm{fee}", "a<sub>fee</sub>"),
    "d_fee": (r"d_\mathrm{fee}", "d<sub>fee</sub>"),
    ">=": (r"\geq", "≥"),
    "u = Kx": ("u = Kx", "u = Kx"),
    "max(a, d)": (r"\max(a, d)", "max(a, d)"),
}
_NUMBER = r"-?(?:\d+(?:\.\d+)?(?:e[-+]?\d+)?|inf)"
_LIST = rf"[\[(]{_NUMBER}(?:(?:[,;] | ){_NUMBER})*(?:, \.\.\.)?[\])]"
_NAMES = "|".join(map(re.escape, _SYMBOLS))
_TYPESET = re.compile(rf"(?<![\w.])({_NAMES}|{_LIST}|{_NUMBER}|[kmnpxKLR](?= >?=|[.,]|$))(?!\w)")

# These need no package, and suit every font encoding.
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    # At the start of a row, these would be arguments of the \\ before it.
    "[": "{[}",
    "*": "{*}",
    "–": "--{}",
    "—": "---{}",
    "‘": "{`}",
    "’": "{'}",
    "“": "{``}",
    "”": "{''}",
}
_LETTERS = "ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi §S ¶P †dag …dots"
_LATEX |= {word[0]: f"\\{word[1:]}{{}}" for word in _LETTERS.split()}
_SIGNS = (
    "≤leq ≥geq ≠neq ≈approx ±pm ×times ÷div ·cdot ∞infty √surd →to ←gets ∈in ∂partial ∑Sigma ‖| "
    "≻succ ≺prec ⪰succeq ⪯preceq λlambda ΛLambda ςvarsigma ϵepsilon εvarepsilon ϕphi φvarphi"
)
_LATEX |= {word[0]: f"$\\{word[1:]}$" for word in _SIGNS.split()}
_LATEX |= {"−": "$-$", "°": r"$^\circ$", "ᵀ": r"$^\top$", "′": "$'$", "⁄": "/"}
_LATEX |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # TeX has no others for them
_ACCENTS = {
    unicodedata.lookup(f"COMBINING {name}"): command
    for name, command in {
        "GRAVE ACCENT": "`",
        "ACUTE ACCENT": "'",
        "CIRCUMFLEX ACCENT": "^",
        "TILDE": "~",
        "MACRON": "=",
        "BREVE": "u",
        "DOT ABOVE": ".",
        "DIAERESIS": '"',
        "RING ABOVE": "r",
        "DOUBLE ACUTE ACCENT": "H",
        "CARON": "v",
        "CEDILLA": "c",
        "DOT BELOW": "d",
        "MACRON BELOW": "b",
    }.items()
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def to_html(text: str) -> str:
    if not isinstance(text, Words):
        # A notebook typesets what stands between $ signs or after a backslash, within one element.
        return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(text))
    pieces = _TYPESET.split(text)
    pieces[::2] = map(to_html, map(str, pieces[::2]))
    pieces[1::2] = (
        _SYMBOLS[piece][1] if piece in _SYMBOLS else _html_number(piece) for piece in pieces[1::2]
    )
    return "".join(pieces)


def _html_number(piece: str) -> str:
    """A browser would break the line after the minus of 1e-8."""
    piece = piece.replace("inf", "∞")
    return f'<span style="white-space: nowrap">{piece}</span>' if "e-" in piece else piece


def to_latex(text: str) -> str:
    """ASCII that pdflatex takes with no package. A character that it cannot set is named."""
    if not isinstance(text, Words):
        return _verbatim(text)
    if text == "-":
        return "--"
    pieces = _TYPESET.split(text)
    pieces[::2], pieces[1::2] = map(_verbatim, pieces[::2]), map(_math, pieces[1::2])
    return "".join(pieces).replace("$ = $", " = ").replace(r"$ $\geq$ $", r" \geq ")


def _math(piece: str) -> str:
    if piece in _SYMBOLS:
        return f"${_SYMBOLS[piece][0]}$"
    piece = re.sub(r"^\[([-\d.]+)(e[-+]?\d+), ([-\d.]+)\2\]$", r"[\1, \3]\2", piece)  # one power
    # The entries of a gain stand apart, and a minus between them is a sign.
    piece = re.sub(r"(?<!,) ", r"\\ \\ \\allowbreak ", piece.replace(" -", " {-}"))
    piece = re.sub(r"e([-+]?\d+)", lambda power: rf" \times 10^{{{int(power[1])}}}", piece)
    return "$" + piece.replace("inf", r"\infty").replace("...", r"\dots") + "$"


def _verbatim(text: str) -> str:
    pieces: list[str] = []
    for character in unicodedata.normalize("NFD", re.sub(r"\s+", " ", text)):
        if character in _ACCENTS:
            base = pieces.pop() if pieces else ""
            base = r"\i" if base == "i" and _ACCENTS[character] not in "cdb" else base
            pieces.append(f"\\{_ACCENTS[character]}{{{base}}}")
        else:
            pieces.append(_character(character))
    # Pairs that a font would join into a dash or a quotation mark.
    pairs = itertools.pairwise([*pieces, ""])
    return "".join(this + "{}" * (this == then and this in "-',") for this, then in pairs)


def _character(character: str) -> str:
    if character in _LATEX or " " <= character <= "~":
        return _LATEX.get(character, character)
    greek = _GREEK.fullmatch(unicodedata.name(character, ""))
    if greek and "Α" <= character <= "ω":
        return f"$\\{greek[2].lower() if greek[1] == 'SMALL' else greek[2].title()}$"
    if (plain := unicodedata.normalize("NFKD", character)) != character:
        form = unicodedata.decomposition(character).split()[0]
        command = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}.get(form, "")
        return f"{command}{{{_verbatim(plain)}}}"
    return f"{{[}}U+{ord(character):04X}]"
