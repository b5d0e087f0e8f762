site_name: plaice
site_description: Fast, trustworthy fitting of random-effects models, for fisheries science first
use_directory_urls: false  # so that the built manual opens from a folder
exclude_docs: |
  requirements.txt
  *.py

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]  # read as text, so the manual builds without the compiled core
          options:
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start here: index.md
  - From a file to a result:
      - data-files.md
      - command-line.md
      - reports.md
  - Ready-made models:
      - growth.md
      - tagging.md
      - recruitment.md
      - meta-analysis.md
      - transfer.md
      - statespace.md
      - assessment.md
      - assessment-model.md
      - methods.md
  - Your own models:
      - writing-a-model.md
      - distributions.md
      - coming-from-tmb.md
  - Inference:
      - standard-errors.md
      - checking-a-fit.md
      - simulation-studies.md
  - The engine:
      - performance.md
      - embedding.md
      - model-file.md
      - architecture.md
  - Reference:
      - reference/plaice.md
      - reference/growth.md
      - reference/recruitment.md
      - reference/meta.md
      - reference/transfer.md
      - reference/statespace.md
