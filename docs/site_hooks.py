"""Bring the README and the files that the pages link to into the site, and list the API."""

import re
from pathlib import Path

from mkdocs.structure.files import File

import epartition
from epartition import study

ROOT = Path(__file__).parent.parent


def on_files(files, config):
    """Add the files from outside the docs folder."""
    outside = [*ROOT.glob("examples/**/*.*"), *ROOT.glob("models/*.toml")]
    outside += [ROOT / name for name in ("README.md", "CONTRIBUTING.md", "CITATION.cff", "LICENSE")]
    for path in outside:
        name = "about.md" if path == ROOT / "README.md" else path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, page, **unused):
    """Mend the links that cross the docs folder, and give every public name its entry."""
    if page.file.src_uri == "api.md":
        for module in (epartition, study):
            markdown += f"\n## {module.__name__}\n\n"
            markdown += "".join(f"::: {module.__name__}.{name}\n\n" for name in module.__all__)
    markdown = re.sub(r"\]\(((?:\.\./)*)docs/", r"](\1", markdown)
    if page.file.src_uri.startswith("examples/"):  # a site has no pages for folders
        markdown = markdown.replace("](../../models)", "](../../families.md)")
    else:
        markdown = markdown.replace("](../README.md", "](about.md").replace("](../", "](")
    return markdown
