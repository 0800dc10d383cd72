site_name: chromip
site_description: Exact optimization on colored graphs
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
hooks: [docs/hooks.py]
exclude_docs: "*.py"
validation: {anchors: warn, omitted_files: warn}
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options: {show_root_heading: true, show_root_full_path: false, show_source: false, heading_level: 3}
nav:
  - index.md
  - tutorial.md
  - planning.md
  - gallery.md
  - How to:
      - how-to/variants.md
      - how-to/lazy-rows.md
      - how-to/pricer.md
      - how-to/files.md
      - how-to/pictures.md
      - how-to/batches.md
      - how-to/service.md
      - how-to/study.md
      - how-to/certificates.md
      - how-to/add-a-solver.md
  - Problems:
      - problems/coloring.md
      - problems/sum-coloring.md
      - problems/colorful.md
      - problems/ordered-path.md
      - problems/branch-vertices.md
      - problems/rainbow.md
      - problems/variants.md
  - Reference:
      - commands.md
      - language.md
      - derivation.md
      - solvers.md
      - api.md
      - glossary.md
      - architecture.md
      - contributing.md
      - benchmarks.md
      - limits.md
