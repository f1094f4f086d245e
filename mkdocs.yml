site_name: plif
site_description: Film thickness, droplets, bubbles and velocities from PLIF and PIV images of annular pipe flow
use_directory_urls: false  # so that the built site opens from a folder
exclude_docs: |
  *.py
  *.pyc
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false  # no request to another host
  features: [navigation.sections, content.code.copy]
markdown_extensions: [tables, pymdownx.superfences, pymdownx.highlight]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            show_root_heading: true
            show_source: false
            show_bases: false
            heading_level: 3
            filters: ["!^_"]
nav:
  - Overview: index.md
  - first-experiment.md
  - How to:
      - rig.md
      - inputs.md
      - viewer.md
      - notebook.md
      - compare.md
      - masks.md
      - cluster.md
      - piv.md
      - flow-commands.md
      - simulator.md
      - upgrading.md
  - Methods:
      - optics.md
      - calibration.md
      - film.md
      - statistics.md
      - flow.md
      - flow-sources.md
      - validation.md
  - Reference:
      - results.md
      - settings.md
      - reference.md
      - architecture.md
