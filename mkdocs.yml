site_name: slugswarm
site_dir: out/site
strict: true
use_directory_urls: false
hooks: [docs/tools/hooks.py]
exclude_docs: /tools/
not_in_nav: /source/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  palette: {primary: black, accent: teal}
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

extra_css: [site.css]

markdown_extensions:
  - attr_list
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.links]
          options:
            extensions:
              - griffe_sphinx  # reads the `#:` comments above constants
              - docs/tools/field_comments.py
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true

nav:
  - Start:
      - Home: index.md
      - tutorial.md
      - how-it-works.md
      - glossary.md
      - upgrading.md
  - Guides:
      - running.md
      - web.md
      - worlds.md
      - buildings.md
      - geometry.md
      - algorithms.md
      - check.md
      - faults.md
      - studies.md
      - verdict.md
      - calibration.md
      - learning.md
      - engines.md
  - Reference:
      - settings.md
      - api.md
      - results.md
      - paper.md
      - performance.md
      - simulator.md
      - pilot.md
      - led-code.md
      - hardware.md
      - contributing.md
