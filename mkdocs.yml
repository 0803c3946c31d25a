site_name: structsweep
site_description: Classical structural mechanics for millions of cases in one call, with derivatives
use_directory_urls: false  # So that the site also opens from a folder.
exclude_docs: /make/
not_in_nav: /source/
hooks: [docs/make/site.py]
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # Or the pages would fetch fonts from another host.
  icon: { logo: material/bridge }
  features: [content.code.copy, navigation.footer]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The anchors that a forge gives, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

nav:
  - Home: index.md
  - tutorial.md
  - choosing.md
  - gallery.md
  - Worked jobs:
      - jobs/stirrup_table.md
      - jobs/frame_connections.md
      - jobs/steel_frame.md
      - jobs/steel_roof.md
  - Using it:
      - studies.md
      - explore.md
      - report.md
      - sensitivity.md
      - optimisation.md
      - spreadsheets.md
      - python.md
      - scale.md
      - gpu.md
  - Models:
      - Beams and foundations:
          - models/continuous.md
          - models/vehicles.md
          - models/prestress.md
          - models/winkler-beam.md
          - models/piles.md
          - models/winkler-influence.md
      - Steel frames:
          - Plane frames: models/frame.md
          - models/frame-loads.md
          - models/frame-members.md
          - models/sections.md
          - models/steel-members.md
          - models/connection.md
          - models/joints.md
      - Folded plates:
          - models/folded.md
          - models/folded-buckling.md
      - models/rebar.md
      - models/combinations.md
  - Reference:
      - reference/index.md
      - reference/continuous.beam.md
      - reference/continuous.carry_over.md
      - reference/folded.strips.md
      - reference/folded.vlasov.md
      - reference/frame.buckling.md
      - reference/frame.connection.md
      - reference/frame.static.md
      - reference/rebar.buckling.md
      - reference/rebar.path.md
      - reference/rebar.restraint.md
      - reference/rebar.stirrups.md
      - reference/winkler.beam.md
      - reference/winkler.influence.md
      - Kernels:
          - reference/kernels/continuous.md
          - reference/kernels/folded.md
          - reference/kernels/frame.md
          - reference/kernels/rebar.md
          - reference/kernels/winkler.md
  - validation.md
  - performance.md
  - Extending it:
      - adding-a-model.md
      - inside.md
