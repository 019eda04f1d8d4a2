# `make docs` builds the manual into site/. docs/site/hooks.py adds the generated parts.
site_name: tspmp
site_description: A distributed job queue for software-project scheduling experiments
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site/hooks.py]
watch: [README.md, CHANGELOG.md, CONTRIBUTING.md]

nav:
  - Overview: index.md
  - Tutorials:
      - From a campaign to a table: tutorial.md
      - From a project file to a dated plan: planning.md
      - A worked study: study.md
  - Guides to planning:
      - Workbooks and CSV files: tables.md
      - Importing from project tools: importing.md
      - The real calendar: calendar.md
      - Plans and dates: plans.md
      - Risk and what-ifs: risk.md
      - Fronts: fronts.md
  - Guides to studies:
      - Your own algorithm: plugins.md
      - Your own model: models.md
      - Analysis: analysis.md
      - Pictures: pictures.md
      - Tuning: tuning.md
      - Python API: api.md
  - Guides to the service:
      - Operations: operations.md
      - Dashboard: dashboard.md
      - Deployment: deployment.md
  - Reference:
      - Model: model.md
      - Formats: formats.md
      - Solvers: solvers.md
      - Bound: bound.md
      - Commands: reference/commands.md
      - JSON fields: reference/json.md
      - Python names: reference/python.md
      - Glossary: glossary.md
      - Changelog: changelog.md
  - Evidence:
      - Limits: limits.md
      - Performance: performance.md
      - Benchmarks: benchmarks.md
      - Records: records.md
      - Reference values: reference-values.md
  - Working on tspmp:
      - Contributing: contributing.md
      - Development: development.md
      - Adding a rule: adding-a-rule.md

theme:
  name: material
  font: false  # The site loads nothing from elsewhere.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
extra:
  generator: false
extra_css: [site/style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., worker, cli]
          options:
            docstring_section_style: list
            filters: ["!^_", "!^model_config$"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
