# `make docs` builds the site in site/. docs/tools/pages.py adds the repository's Markdown pages.
site_name: variolab
docs_dir: docs/site
hooks: [docs/tools/pages.py]
use_directory_urls: false
extra_css: [extra.css]

theme:
  name: material
  font: false
  palette: {primary: blue grey, accent: deep orange}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            heading_level: 3
            members: false
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight:
      extend_pygments_lang:
        - {name: yml, lang: yaml}
        - {name: snakemake, lang: python}
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  links: {anchors: warn, unrecognized_links: warn}

nav:
  - Overview: README.md
  - Gallery: docs/gallery.md
  - Reproduce the papers:
      - docs/reproduction.md
  - Run your own study:
      - Tutorial: docs/tutorial.md
      - docs/recipes.md
      - config/README.md
      - docs/own-functions.md
      - docs/r.md
      - docs/metrics.md
      - docs/estimands.md
      - Rankings and claims: docs/conclusions.md
      - results/README.md
      - examples/README.md
      - docs/clusters.md
      - docs/snakemake.md
  - Map your data:
      - docs/own-data.md
      - docs/files.md
      - docs/prediction.md
      - docs/censoring.md
      - docs/regions.md
      - docs/trends.md
      - docs/large-data.md
  - Methods:
      - docs/choosing.md
      - docs/models.md
      - docs/estimators.md
      - The auto estimator: docs/auto.md
      - docs/regression.md
      - docs/periods.md
  - Python:
      - docs/python.md
      - api.md
  - Evidence:
      - docs/benchmarks.md
      - docs/performance.md
  - The project:
      - docs/upgrading.md
      - CONTRIBUTING.md
      - docs/architecture.md
      - config/data/README.md
      - tests/promises/README.md
