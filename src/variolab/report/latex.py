"""Any text as ASCII that LaTeX sets without further packages."""

import itertools
import re
import unicodedata

CODEPOINT = r'\providecommand{\codepoint}[2]{\ifdefined\Uchar\symbol{"#1}\else#2\fi}'
"""For a character that pdfLaTeX lacks: XeLaTeX and LuaLaTeX set it, and pdfLaTeX a stand-in."""

_TEXT = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "‐": "-",
    "′": "$'$",
    "″": "$''$",
    "−": "$-$",
    "⁄": "/",
    "ο": "$o$",
}
_COMMANDS = (
    "\\textbackslash ~textasciitilde ^textasciicircum <textless >textgreater |textbar °textdegree "
    "ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi §S ¶P †dag ‡ddag £pounds €texteuro ¥textyen ©textcopyright "
    "®textregistered ‰textperthousand •textbullet ¿textquestiondown ¡textexclamdown"
)
_SYMBOLS = (
    "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi "
    "ρrho σsigma ςvarsigma τtau υupsilon φphi χchi ψpsi ωomega ΓGamma ΔDelta ∆Delta ΘTheta ΛLambda "
    "ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega ×times ÷div ·cdot ≤le ≥ge ≠ne ≈approx ∼sim ∝propto "
    "∞infty ±pm ∫int ∑sum ∏prod ∂partial ∇nabla √surd ∈in →to ←gets"
)
_TEXT |= {word[0]: f"\\{word[1:]}{{}}" for word in _COMMANDS.split()}
_TEXT |= {word[0]: f"$\\{word[1:]}$" for word in _SYMBOLS.split()}
_TEXT |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
# Each combining mark's command in text, and in mathematics.
_ACCENTS = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"),
    "\u030b": ("H", None),
    "\u030c": ("v", "check"),
    "\u0323": ("d", None),
    "\u0326": ("textcommabelow", None),
    "\u0327": ("c", None),
}
_SCRIPTS = {"<super>": "^", "<sub>": "_"}


def as_latex(text: str) -> str:
    """What uses `\\codepoint` needs the definition `CODEPOINT` before it."""
    parts = []
    for sign, run in itertools.groupby(unicodedata.normalize("NFC", text), _script):
        chars = "".join(run)
        if sign:
            inner = as_latex(unicodedata.normalize("NFKC", chars).replace("−", "-"))
            inner = inner if re.fullmatch(r"[-+\w()]+", inner) else rf"\mbox{{\scriptsize {inner}}}"
            parts.append(f"${{}}{sign}{{{inner}}}$")
        else:
            parts += map(_letter, re.findall(".[\u0300-\u036f]*", chars, re.DOTALL))
    return "".join(parts)


def _script(char: str) -> str | None:
    return _SCRIPTS.get(unicodedata.decomposition(char).partition(" ")[0])


def _letter(letter: str) -> str:
    """One character with its combining marks."""
    if letter in _TEXT or (letter.isascii() and letter.isprintable()):
        return _TEXT.get(letter, letter)
    # Variants, such as the micro sign, ligatures and fractions, are set as what they stand for.
    if (plain := unicodedata.normalize("NFKC", letter)) != letter:
        return as_latex(plain)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    known = base in _TEXT or (base.isascii() and base.isprintable())
    if known and (accented := _accented(_letter(base), marks)):
        return accented
    stand_in = _letter(base) if known else f"{{[}}U+{ord(letter[0]):04X}{{]}}"
    first, *others = (f"{ord(char):04X}" for char in letter)
    return rf"\codepoint{{{first}}}{{{stand_in}}}" + "".join(
        rf"\codepoint{{{x}}}{{}}" for x in others
    )


def _accented(base: str, marks: list[str]) -> str | None:
    in_math = base.startswith("$")
    text = base.strip("$") if in_math else base
    for mark in marks:
        if not (command := _ACCENTS.get(mark, (None, None))[in_math]):
            return None
        text = f"\\{command}{{{text}}}"
    return f"${text}$" if in_math else text
