format: jb-book
root: book/index
parts:
  - caption: Start
    chapters:
      - file: book/tour
      - file: book/paper
      - file: book/primer
  - caption: The global method
    chapters:
      - file: book/01-scattered-data
      - file: book/02-truncation
      - file: book/03-partial-trace
      - file: book/04-lmr
      - file: book/05-inversion
      - file: book/06-swap-test
      - file: book/07-terrain
      - file: book/amplification
  - caption: The compact method
    chapters:
      - file: book/08-oracle
      - file: book/09-sparse
  - caption: The verdict
    chapters:
      - file: book/10-cost
      - file: book/report
      - file: book/claims
  - caption: Practice
    chapters:
      - file: book/your-data
      - file: book/11-noisy-data
      - file: book/12-kernels
  - caption: A faster algorithm
    chapters:
      - file: book/13-block-encoding
      - file: book/14-speedup
      - file: book/15-real-machine
      - file: book/16-compact-walk
  - caption: Appendices
    chapters:
      - file: book/theorems
      - file: book/closed-forms
      - file: book/running
      - file: book/teaching
      - file: book/performance
      - file: book/api
      - file: book/notation
      - file: book/glossary
      - file: book/references
