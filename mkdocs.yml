site_name: epartition
theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]
use_directory_urls: false
exclude_docs: site_hooks.py
hooks: [docs/site_hooks.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            members_order: source
            filters: ["!^_"]
nav:
  - index.md
  - About: about.md
  - Guides:
      - from-tukey.md
      - app.md
      - anova.md
      - models.md
      - estimates.md
      - families.md
      - declared.md
      - methods.md
      - post-hoc.md
      - reports.md
      - figures.md
      - planning.md
      - research.md
  - Reference:
      - files.md
      - checks.md
      - cli.md
      - api.md
      - power.md
      - performance.md
      - mathematics.md
      - architecture.md
      - releases.md
not_in_nav: |
  /examples/
  /CONTRIBUTING.md
