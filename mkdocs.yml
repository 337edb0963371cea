site_name: gnpy-isrs-integral
strict: true
theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from the network
use_directory_urls: false  # so that the site opens from disk
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            members_order: source

nav:
  - index.md
  - Tutorials:
      - getting-started.md
      - six-bands.md
      - upgrade-study.md
      - examples.md
  - Tasks:
      - files.md
      - fibres.md
      - auto-design.md
      - report.md
      - networks.md
      - planning.md
      - upgrade.md
      - optimiser.md
      - validate.md
      - python.md
      - devices.md
  - Reference:
      - keys.md
      - fibre-models.md
      - commands.md
      - modes.md
      - api.md
      - model.md
      - integral-method.md
      - qam-terms.md
      - validation.md
      - benchmarks.md
      - glossary.md
      - code.md
