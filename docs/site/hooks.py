"""Makes a site of the Markdown as it stands in the repository, with the README as its home."""

import re
from pathlib import Path

from mkdocs.structure.files import File

import framekit
import framekit.plugin
import framekit_equations
import framekit_toolkit

ROOT = Path(__file__).parents[2]
GENERATED = {
    "functions.md": ("Functions and classes", [framekit, framekit_equations]),
    "interfaces.md": ("Interfaces for plugins", [framekit.plugin, framekit_toolkit]),
}


def reference(title, packages):
    """One entry for each public name, which mkdocstrings fills in from its docstring."""
    entries = [f"::: {each.__name__}.{name}" for each in packages for name in in_order(each)]
    return "\n\n".join([f"# {title}", *entries])


def in_order(package):
    """Functions come before classes."""
    return sorted(package.__all__, key=lambda name: (name[0].isupper(), name))


def on_files(files, config):
    readme = (ROOT / "README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    for name, (title, packages) in GENERATED.items():
        files.append(File.generated(config, name, content=reference(title, packages)))
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    for path in set(re.findall(r"\]\(\.\./(tests/[^)]+)\)", pages)):
        files.append(File.generated(config, path, abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown, **_):
    markdown = markdown.replace("](../README.md", "](index.md").replace("](../tests/", "](tests/")
    # In a table's code, GitHub needs a bar to be escaped, and Python-Markdown would show that.
    return re.sub(r"`[^`\n]+`", lambda code: code[0].replace(r"\|", "|"), markdown)
