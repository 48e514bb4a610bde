site_name: gridtempo
site_dir: build/site
use_directory_urls: false  # so that the site also opens from a folder
strict: true
theme:
  name: mkdocs
  highlightjs: false       # it would be fetched from the network
hooks: [docs/site_links.py]
exclude_docs: |
  /*.py
  __pycache__/
not_in_nav: /repository/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-tos:
      - cookbook.md
      - grids.md
      - opendss-files.md
      - series.md
      - weather.md
      - comparing.md
      - studies.md
      - unbalanced-study.md
      - cluster.md
      - view.md
      - helics.md
      - watch.md
      - external.md
      - guests.md
      - openadr.md
      - plugins.md
      - learning.md
      - hardware.md
      - new-mechanism.md
      - new-device.md
  - Models:
      - time.md
      - models.md
      - three-phase.md
      - voltage-response.md
      - estimation.md
      - coupling.md
      - frequency.md
      - reserves.md
      - day-ahead.md
      - commitment.md
      - shedding.md
      - forecasting.md
      - exchange.md
      - devices.md
      - planning.md
      - auction.md
      - matcher.md
      - negotiation.md
      - tariff.md
      - optimum.md
  - Reference:
      - commands.md
      - scenarios.md
      - results.md
      - protocols.md
      - registers.md
      - limits.md
      - validation.md
      - performance.md
      - upgrading.md
      - architecture.md
      - glossary.md
      - references.md
