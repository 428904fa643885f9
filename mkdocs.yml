site_name: spreadlens
site_description: Credit and liquidity in interest-rate spreads, and in the risk of the books that hold them.
site_dir: build/site
strict: true
use_directory_urls: false
hooks: [docs/site_files.py]
extra_css: [docs/site.css]

theme:
  name: mkdocs
  navigation_depth: 3
  highlightjs: false  # it would load from another host

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, returns_multiple_items: false}
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            filters: ["!^_", "!^record$"]
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: README.md
  - Start:
      - The ideas: docs/index.md
      - Tutorial: docs/tutorial.md
      - Choosing a model: docs/choosing-a-model.md
  - Use:
      - A book's risk: docs/risk.md
      - Reading results: docs/results.md
      - Testing a fit: docs/trust.md
      - Files and inputs: docs/files.md
      - The pages: docs/pages.md
      - The library: docs/library.md
      - The client and the shell: docs/python-and-shell.md
  - Models:
      - pass_through: docs/models/pass_through.md
      - quadratic: docs/models/quadratic.md
      - cds_panel: docs/models/cds_panel.md
      - afns: docs/models/afns.md
      - cds_premium: docs/models/cds_premium.md
      - sovereign: docs/models/sovereign.md
      - hawkes: docs/models/hawkes.md
  - Reference:
      - The HTTP API: docs/api.md
      - Python: docs/reference.md
      - Operations: docs/operations.md
      - Validation and speed: docs/validation.md
  - Project:
      - Changelog: CHANGELOG.md
      - Contributing: CONTRIBUTING.md
      - Architecture: docs/architecture.md
      - Security: SECURITY.md
