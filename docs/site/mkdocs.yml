# `nox -s site` builds this. hooks.py adds the pages that are not files of the manual.
site_name: framekit
docs_dir: ..
site_dir: ../../build/site
exclude_docs: |
  /site/
  __pycache__/
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
hooks: [hooks.py]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - mdx_truly_sane_lists: {nested_indent: 3}
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../.., ../../plugins]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_source: false
            filters: ["!^_", "^__call__$"]

nav:
  - Home: index.md
  - Start:
      - getting-started.md
      - gallery.md
  - Functions:
      - pieces.md
      - many.md
      - surrogates.md
      - choosing.md
      - accuracy.md
  - Data:
      - data.md
  - Computing:
      - computing.md
      - across.md
  - Equations:
      - equations.md
      - intervals.md
  - Reference:
      - reference.md
      - functions.md
      - interfaces.md
      - file-format.md
  - Behind it:
      - benchmarks.md
      - paper.md
      - plugins.md
      - architecture.md
