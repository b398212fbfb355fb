site_name: jaxorder
site_description: Tests of stochastic orders in JAX
strict: true
use_directory_urls: false  # so that the site opens from a folder, with no server
hooks: [docs/hooks.py]
exclude_docs: "*.py*"

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

extra_css: [style.css]

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer]

markdown_extensions:
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: ["docs/hooks.py:AsAtRunTime"]
            docstring_options: {returns_multiple_items: false, warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: README.md
  - Your data:
      - Losses: losses.md
      - Incomes: incomes.md
      - Lifetimes: lifetimes.md
      - Benchmarks: benchmarks.md
      - Running experiments: monitoring.md
  - Guide:
      - Which test: choosing.md
      - Samples: samples.md
      - Covariates: covariates.md
      - Summaries: summaries.md
      - Large samples: large.md
      - Keywords and results: api.md
      - Command line: cli.md
      - Plots: plots.md
      - Orders, and your own: orders.md
      - JAX and accelerators: jax.md
      - GPUs: gpu.md
      - From other packages: migrating.md
  - Notebooks:
      - Overview: notebooks/README.md
      - A tour: notebooks/1_tour.md
      - Inequality in a survey: notebooks/2_inequality.md
      - Ageing: notebooks/3_ageing.md
      - Dose and response: notebooks/4_dose_and_response.md
      - Planning a study: notebooks/5_planning_a_study.md
      - A portfolio: notebooks/6_portfolio.md
      - The arms of a trial: notebooks/7_trial.md
      - Training under a penalty: notebooks/8_training.md
  - Reference:
      - Calls: reference/jaxorder.md
      - Results: reference/results.md
      - orders: reference/orders.md
      - summaries: reference/summaries.md
      - families: reference/families.md
      - datasets: reference/datasets.md
      - functional: reference/functional.md
      - reference: reference/reference.md
  - Background:
      - Methods: methods.md
      - Validation: validation.md
      - Speed: speed.md
      - Glossary: glossary.md
      - Bibliography: bibliography.md
  - Project:
      - Changes: CHANGELOG.md
      - Contributing: CONTRIBUTING.md
      - Architecture: architecture.md
