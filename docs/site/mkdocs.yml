# From the repository's root: mkdocs build -f docs/site/mkdocs.yml
site_name: rollmarket
site_description: An agent-based simulator of real-time electricity markets
docs_dir: ..
site_dir: ../../build/manual
strict: true
exclude_docs: |
  *.py
  *.pyc
  mkdocs.yml
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the theme's own fonts would be fetched from the internet
  icon:
    logo: material/transmission-tower
  palette:
    primary: blue grey
    accent: blue
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, search.highlight]
extra:
  generator: false
  polyfills: [site/iframe-worker.js]
extra_css: [site/manual.css]

hooks: [hooks.py]
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            show_attribute_values: false
            heading_level: 3
            members_order: source
            filters: ["!^_"]
markdown_extensions:
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true

# The order of the menu. A page that is not listed joins the end of its folder's part.
nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-run.md
      - tutorials/own-market.md
      - tutorials/first-study.md
      - tutorials/battery.md
      - tutorials/own-agent.md
      - tutorials/replay.md
  - How-to:
      - Start:
          - how-to/installing.md
          - how-to/what-if.md
          - how-to/varying.md
          - how-to/python.md
          - how-to/notebooks.md
      - Results:
          - how-to/results.md
          - how-to/explaining.md
      - Data and systems:
          - how-to/data.md
          - how-to/wind.md
          - how-to/systems.md
          - how-to/iso-ne.md
          - how-to/rts-gmlc.md
          - how-to/matpower.md
          - how-to/pglib-uc.md
          - how-to/pypsa.md
          - how-to/nem.md
      - Many runs:
          - how-to/studies.md
          - how-to/long-runs.md
          - how-to/clusters.md
      - In class:
          - how-to/teaching.md
          - how-to/course.md
          - how-to/hosting.md
      - Other tasks:
          - how-to/day-ahead.md
          - how-to/incentives.md
          - how-to/backtesting.md
          - how-to/settling.md
          - how-to/sizing-reserves.md
          - how-to/trees.md
          - how-to/own-rule.md
          - how-to/mesa-and-rl.md
  - Concepts:
      - Prices:
          - concepts/rolling-prices.md
          - concepts/timetable.md
          - concepts/pricing.md
          - concepts/stochastic-pricing.md
          - concepts/ties.md
      - Scores and money:
          - concepts/scores.md
          - concepts/trees.md
          - concepts/system-cost.md
          - concepts/settlement.md
      - The power system:
          - concepts/generators.md
          - concepts/costs.md
          - concepts/storage.md
          - concepts/stored-energy.md
          - concepts/demand.md
          - concepts/network.md
          - concepts/losses.md
      - Uncertainty and reserves:
          - concepts/uncertainty.md
          - concepts/wind.md
          - concepts/reserves.md
          - concepts/reserve-sizing.md
      - The day-ahead market:
          - concepts/commitment.md
          - concepts/day-ahead-prices.md
          - concepts/two-markets.md
      - Behaviour:
          - concepts/agents.md
          - concepts/market-power.md
          - concepts/market-monitor.md
      - Evidence:
          - concepts/findings.md
          - concepts/thesis.md
  - Reference:
      - Input:
          - reference/scenarios.md
          - reference/keys.md
          - reference/time.md
          - reference/files.md
          - reference/input-checks.md
          - reference/downloads.md
      - Running:
          - reference/commands.md
          - reference/api.md
          - reference/results.md
          - reference/lessons.md
      - Background:
          - reference/glossary.md
          - reference/bibliography.md
          - reference/benchmarks.md
  - Contributing:
      - CONTRIBUTING.md
      - architecture.md
