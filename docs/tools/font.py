"""Write the font of the figures: Matplotlib's DejaVu Sans, cut down to the usual characters."""

import shutil
import string
from pathlib import Path

import matplotlib as mpl
from fontTools import subset
from fontTools.ttLib import TTFont

SOURCE = Path(mpl.get_data_path(), "fonts", "ttf")
FOLDER = Path(__file__).parents[2] / "src" / "variolab" / "report" / "font"
CHARACTERS = f"{string.printable}é°±·×−–—’…≈≤≥√∞⁻⁰¹²³⁴⁵⁶⁷⁸⁹₀₁₂αβγδεθκλμνπρστφωΓΔΣ"
# The family, the full name and the PostScript name, by their numbers.
NAMES = {1: "Variolab Sans", 4: "Variolab Sans", 6: "VariolabSans"}

options = subset.Options(legacy_kern=True, name_IDs=[0, 1, 2, 4, 6], notdef_outline=True)
# Embedding the font in a PDF would decode these tables. Its pairs are still kerned without them.
options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
subsetter = subset.Subsetter(options)
subsetter.populate(text=CHARACTERS)
font = TTFont(SOURCE / "DejaVuSans.ttf", recalcTimestamp=False)
subsetter.subset(font)
for record in font["name"].names:
    record.string = NAMES.get(record.nameID, record.string)
font.save(FOLDER / "VariolabSans.ttf")
shutil.copy(SOURCE / "LICENSE_DEJAVU", FOLDER / "LICENSE")
