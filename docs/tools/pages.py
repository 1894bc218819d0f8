"""A hook of MkDocs, which gives the site the repository's pages under their own paths.

The links between the pages then work both on the site and in the repository.
"""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
PATTERNS = [
    "*.md",
    "CITATION.cff",
    "LICENSE",
    "config/**/*.md",
    "docs/*.md",
    "docs/pictures/*.png",
    "examples/README.md",
    "results/README.md",
    "tests/promises/README.md",
]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for pattern in PATTERNS:
        for path in sorted(ROOT.glob(pattern)):
            name = path.relative_to(ROOT).as_posix()
            files.append(File(name, str(ROOT), config.site_dir, config.use_directory_urls))
    return files
