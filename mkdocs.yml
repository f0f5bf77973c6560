# `make docs` copies the pages into docs_dir, and builds them.
site_name: netsim
docs_dir: build/pages
site_dir: build/site
exclude_docs: "*.py"
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
use_directory_urls: false
markdown_extensions: [tables, admonition, pymdownx.details, pymdownx.superfences, { toc: { permalink: true } }]
validation:
  nav: { omitted_files: warn }
  links: { anchors: warn, absolute_links: warn, unrecognized_links: warn }
nav:
  - README.md
  - Index: docs/index.md
  - Tutorial: docs/tutorial.md
  - How to:
      - docs/controllers.md
      - docs/real-traffic.md
      - docs/blocking-against-cost.md
      - docs/studies.md
      - docs/figures.md
      - docs/size-a-link.md
      - docs/conditions.md
      - docs/rewards.md
      - docs/traffic.md
      - docs/policies.md
      - docs/agents.md
      - docs/live.md
      - docs/large-networks.md
      - docs/paper.md
  - Reference:
      - docs/glossary.md
      - docs/scenarios.md
      - docs/keys.md
      - docs/trace-formats.md
      - docs/commands.md
      - docs/python.md
      - docs/results.md
      - docs/columns.md
      - docs/result-folder.md
  - Background:
      - docs/method.md
      - docs/memory.md
      - docs/simulation.md
      - docs/performance.md
      - docs/architecture.md
