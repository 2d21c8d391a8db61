site_name: Hydroarena
site_description: Compare forecasting methods on a river, drought index or weather record, and forecast with the best.
site_dir: build/manual
use_directory_urls: false # so that the site also opens from a folder
strict: true
exclude_docs: /site/*.py
hooks: [docs/site/hooks.py]
extra_css: [site/manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  palette: { primary: blue grey, accent: blue }
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as GitHub's, so that links work in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [framework]
          options:
            docstring_options: {returns_multiple_items: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - From an agency file to a season's outlook: first-outlook.md
      - From a new model to a paper: paper.md
  - How to:
      - Read your data: data.md
      - State and convert units: units.md
      - Set up a study: studies.md
      - Read the results: results.md
      - Issue an outlook: outlook.md
      - Forecast a season's volume: seasons.md
      - Forecast every month, and verify: routine.md
      - Use the weather: weather.md
      - Use pretrained models: pretrained.md
      - Forecast a drought index: drought.md
      - Score forecasts made elsewhere: outside.md
      - Write a plugin: plugins.md
      - Use other libraries' models: adapters.md
      - Rank a model on the suite: suite.md
      - Track runs in MLflow: tracking.md
      - Run on a cluster: clusters.md
      - Upgrade: upgrading.md
  - Methods:
      - How models are compared: fair-contest.md
      - Models: models.md
      - The LSTM's model card: lstm-card.md
      - Warnings on a record: warnings.md
      - Diagnostics: diagnostics.md
  - Evidence:
      - Benchmarks: benchmarks.md
      - Validation: validation.md
      - Five published designs: five-studies.md
  - Reference:
      - Commands: commands.md
      - Python API: api.md
      - Glossary: glossary.md
      - References: references.md
      - Architecture and contributing: architecture.md
