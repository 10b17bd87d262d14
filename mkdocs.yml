site_name: pyforest
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - install.md
  - models.md
  - The dissertation:
      - thesis-programs.md
      - figures.md
      - theory.md
      - claims.md
      - port.md
  - Planning a link:
      - trees.md
      - links.md
      - places.md
      - loss.md
      - channel.md
  - Maps:
      - maps.md
      - rasters.md
  - Measurements:
      - field-logs.md
      - calibration.md
      - fitting.md
      - measurement-files.md
      - evidence.md
  - Reference:
      - api.md
      - limits.md
      - speed.md
      - solver.md
      - scene-method.md
      - diffraction-method.md
      - map-method.md
      - code-map.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options:
              warn_unknown_params: true
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
