# For conda users:
#   conda env create -f environment.yml && conda activate qrbf
#   jupyter-book build . --all -W -n --keep-going
name: qrbf
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.16.1
  - qutip>=5.3.1,<6
  - matplotlib>=3.10.0
  - pip
  - pip:
      - -e .[book,gates,lab,test]
