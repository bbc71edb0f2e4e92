site_name: validated
docs_dir: build/manual  # `make docs` gathers the pages there, laid out as in the repository
site_dir: build/site
use_directory_urls: false
strict: true
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
hooks: [tools/site.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
nav:
  - Overview: README.md
  - Tutorial: docs/tutorial.md
  - Planning: [docs/planning.md, docs/plan.md, docs/init.md, docs/simulation.md, docs/tests.md]
  - Data: [docs/files.md, docs/data.md, docs/cdisc.md]
  - Analysis: [docs/analysis.md, docs/reports.md, docs/committee.md, docs/records.md]
  - Estimands: [docs/estimands.md, docs/intercurrent.md]
  - Options: [docs/small-trials.md, docs/standardisation.md, docs/several-looks.md, docs/survival.md, docs/weighting.md]
  - Programs: [docs/python.md, docs/r-and-sas.md, docs/reference.md]
  - Evidence: [docs/qualification.md, docs/error-rates.md, docs/paper.md, docs/speed.md, validation/cases/README.md]
  - For auditors:
      - specs/rulings.md
      - specs/extensions.md
      - specs/estimands.md
      - specs/traceability.md
      - qualification/validation-plan.md
      - qualification/risk-assessment.md
      - qualification/protocols.md
  - Development: docs/development.md
