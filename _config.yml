title: Quantum radial basis functions
author: The qrbf developers
copyright: "2026"

# The source folder is the whole checkout: keep Sphinx out of .venv and the rest.
only_build_toc_files: true
exclude_patterns: [_build, .venv, "**.ipynb_checkpoints"]

execute:
  execute_notebooks: force  # the cache does not notice changes to qrbf
  timeout: 600
  run_in_temp: true
  stderr_output: error

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

html:
  favicon: book/_static/favicon.svg

bibtex_bibfiles: [book/references.bib]

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false  # book/_ext/printing.py does its work
  latex_documents:
    targetname: qrbf.tex

sphinx:
  local_extensions:  # puts the folder on the path
    circuits: book/_ext
  recursive_update: true
  config:
    # Listed in full to leave out Jupyter Book's sphinx_thebe, whose script raises in the browser.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx.ext.viewcode
      - sphinx_book_theme
      - sphinx_comments  # idle, but Jupyter Book configures it
      - sphinx_copybutton
      - sphinx_design
      - sphinx_exercise
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinx-mathjax-offline
      - sphinxcontrib.bibtex
      - algorithm_map
      - argument_graph
      - circuits
      - downloads
      - equations
      - execution
      - lesson_search
      - numbering
      - pictures
      - playground
      - printing
      - publishing
      - punctuation
      - reading_time
      - size_limits
      - source_links
    include_patterns: ["book/**"]
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_render_markdown_format: myst
    nb_mime_priority_overrides: [["*", "text/latex", null]]  # a Qobj's LaTeX is garbled
    myst_heading_anchors: 3
    myst_heading_slug_func: numbering.slug
    bibtex_default_style: plain
    autodoc_member_order: bysource
    autodoc_typehints: none
    default_role: literal
    napoleon_attr_annotations: false
    napoleon_use_param: false
    napoleon_use_rtype: false
    latex_domain_indices: false
    latex_table_style: [booktabs]
    latex_elements:
      papersize: a4paper
      extraclassoptions: oneside
      fncychap: ""
      figure_align: H
      pxunit: 0.48bp
      tableofcontents: '\renewcommand{\contentsname}{Contents}\sphinxtableofcontents'
      makeindex: ""
      printindex: ""
      sphinxsetup: >-
        iconpackage=none, verbatimforcewraps,
        VerbatimColor={gray}{0.96}, VerbatimBorderColor={gray}{0.8},
        InnerLinkColor={HTML}{0072B2}, OuterLinkColor={HTML}{0072B2}
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [controls.js]
    mathjax3_config:
      options:
        menuOptions: {settings: {inTabOrder: false}}  # or every formula is a stop for the Tab key
    html_scaled_image_link: false
    html_context:
      default_mode: auto  # left unset, the theme logs an error on the first visit
    html_theme_options:
      navbar_persistent: []  # without this the phone sidebar does not open
