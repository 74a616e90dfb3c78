# Each page's released anchors, which others may have linked to. Where a heading or a figure is
# renamed or dropped, keep its anchor with <span id="..."></span>. The API's names are left out.
01-scattered-data:
  scattered-data-and-rbfs three-sites-by-hand eq-4 eq-1 fig-scattered-fit six-kernels fig-scattered-kernels positive-definite-kernels the-largest-eigenvalue
  eq-2 eq-3 eq-5 eq-6 two-perturbation-lemmas eq-18 accuracy-against-conditioning fig-scattered-narrow fig-scattered-tradeoff what-we-found exercises
  ex-scattered-pair book/01-scattered-data-solution-1 ex-scattered-stationary book/01-scattered-data-solution-3 problems prob-scattered-by-hand
  prob-scattered-spacing
02-truncation:
  truncation-bounds one-mode-by-hand eq-7 eq-8 what-the-cut-looks-like fig-truncation-slider the-error-exactly eq-9 eq-10 fig-truncation-error
  the-cutoff-hides-the-amplitude fig-truncation-cutoff several-modes eq-11 eq-12 the-displaced-vacuum what-we-found exercises ex-truncation-survey
  book/02-truncation-solution-1 ex-truncation-revival book/02-truncation-solution-3 ex-truncation-underflow book/02-truncation-solution-5 problems
  prob-truncation-qubit prob-truncation-photons
03-partial-trace:
  the-matrix-as-a-partial-trace three-sites-by-hand fig-trace-circuit eq-14 with-a-finite-cutoff eq-15 fig-trace-matrices the-error-is-of-second-order eq-13
  fig-trace-error real-sizes why-we-centre what-one-copy-costs fig-trace-cost what-we-found exercises ex-trace-sharp book/03-partial-trace-solution-1
  ex-trace-read book/03-partial-trace-solution-3 problems prob-trace-two-sites prob-trace-rank
04-lmr:
  lmr-exponentiation two-sites-by-hand fig-lmr-circuit eq-16 one-step too-few-copies fig-lmr-slider how-many-copies fig-lmr-scaling the-controlled-swap
  fig-lmr-controlled how-the-signal-fades what-we-found exercises ex-lmr-constant book/04-lmr-solution-1 ex-lmr-extended book/04-lmr-solution-3 problems
  prob-lmr-bloch prob-lmr-frequency
05-inversion:
  phase-estimation-and-inversion the-idea eq-17 eq-19 fig-inversion-circuit two-sites-by-hand step-1-start-the-clock step-2-let-the-clock-control-the-evolution
  step-3-read-the-frequency step-4-divide-by-the-eigenvalue step-5-erase-the-clock eq-20 step-6-read-the-flag how-often-the-flag-reads-1 eq-21
  one-function-of-the-eigenvalue the-window-matters fig-inversion-histogram fig-inversion-response fig-inversion-clock when-the-phases-wrap finite-copies
  the-paper-s-bound-on-the-flag does-post-selection-amplify-the-error fig-inversion-post-selection what-we-found exercises ex-inversion-bias
  book/05-inversion-solution-1 ex-inversion-wrap book/05-inversion-solution-3 ex-inversion-cap book/05-inversion-solution-5 problems prob-inversion-by-hand
  prob-inversion-no-erasing
06-swap-test:
  the-swap-test two-sites-by-hand fig-swap-circuit eq-22 the-lost-sign fig-swap-hadamard fig-swap-fold near-a-zero fig-swap-shots are-the-error-bars-honest
  the-state-is-not-quite-pure what-we-found exercises ex-swap-mixed book/06-swap-test-solution-1 ex-swap-average book/06-swap-test-solution-3 problems
  prob-swap-counts prob-swap-constant
07-terrain:
  algorithm-1-on-real-terrain two-sites-every-step from-a-tolerance-to-a-circuit the-terrain fig-terrain-fit what-the-swap-test-makes-of-the-sea
  fig-terrain-swap the-cost values-far-from-zero franke-s-function fig-terrain-franke what-we-found exercises ex-terrain-copies book/07-terrain-solution-1
  ex-terrain-shots book/07-terrain-solution-3 ex-terrain-starve book/07-terrain-solution-5 problems prob-terrain-plan prob-terrain-sag
08-oracle:
  the-compact-oracle a-sparse-matrix eq-24 eq-26 eq-27 one-entry-by-hand fig-oracle-circuit step-1-put-the-distance-in-an-amplitude eq-28
  step-2-estimate-the-amplitude eq-29 step-3-compute-the-kernel eq-30 step-4-uncompute eq-31 the-wendland-functions fig-oracle-patterns
  the-distance-as-an-amplitude how-many-bits fig-oracle-bits the-estimate-is-random what-uncomputing-leaves-behind fig-oracle-uncompute where-the-entries-are
  eq-32 what-we-found exercises ex-oracle-confidence book/08-oracle-solution-1 ex-oracle-miss book/08-oracle-solution-3 ex-oracle-offset
  book/08-oracle-solution-5 problems prob-oracle-by-hand prob-oracle-budget
09-sparse:
  sparse-inversion-and-evaluation six-sites-from-end-to-end eq-25 step-1-estimate-the-entries step-2-evolve-by-queries step-3-invert
  step-4-prepare-the-point-s-state eq-33 step-5-read-the-value the-same-in-one-call any-sparse-matrix fig-sparse-formula choosing-the-radius fig-sparse-radius
  fig-sparse-terrain one-value-from-many-sites the-state-for-a-new-point the-shots fig-sparse-shots what-we-found exercises ex-sparse-success
  book/09-sparse-solution-1 ex-sparse-effective book/09-sparse-solution-3 ex-sparse-needles book/09-sparse-solution-5 problems prob-sparse-chain
  prob-sparse-midpoint
10-cost:
  what-it-costs the-lost-factor a-test-problem what-we-count more-sites fig-cost-sites the-classical-rival the-other-two-powers the-paper-s-own-settings
  worse-conditioning fig-cost-kappa more-digits the-matrix-tolerance eq-23 theorem-2 fig-cost-compact one-value is-any-advantage-left what-we-found exercises
  ex-cost-rescale book/10-cost-solution-1 ex-cost-rank book/10-cost-solution-3 problems prob-cost-identity prob-cost-rounds
11-noisy-data:
  ill-conditioned-and-noisy-data where-ill-conditioning-comes-from a-filter-in-the-flag fig-noisy-response a-fit-that-needs-it fig-noisy-fit
  what-the-filter-costs noise-on-the-copies-is-ridge-regression smoothing-by-a-phase-on-the-clock choosing-the-width-and-the-smoothing what-we-found exercises
  ex-noisy-dephasing book/11-noisy-data-solution-1 ex-noisy-leak book/11-noisy-data-solution-3 problems prob-noisy-one-spot prob-noisy-undo
12-kernels:
  more-kernels-from-the-same-light a-source-with-a-random-width why-it-works a-kernel-of-your-own the-kernels-on-the-terrain fig-kernels-tuning what-we-found
  exercises ex-kernels-gamma book/12-kernels-solution-1 ex-kernels-pair book/12-kernels-solution-3 ex-kernels-lazy book/12-kernels-solution-5 problems
  prob-kernels-coin prob-kernels-smooth
13-block-encoding:
  block-encoding the-matrix-as-a-block fig-block-walk the-walk fig-block-plane a-polynomial-for-the-inverse fig-block-polynomial prepare-select-unprepare
  fig-block-combination a-shorter-walk fig-block-shifted what-it-saves fig-block-bill does-it-beat-the-classical-solver earlier-work what-we-found exercises
  ex-block-degree book/13-block-encoding-solution-1 ex-block-mixture book/13-block-encoding-solution-3 ex-block-loss book/13-block-encoding-solution-5 problems
  prob-block-by-hand prob-block-wrong-bound
14-speedup:
  the-speedup-recovered what-we-count a-preparation-in-a-few-queries fig-speedup-queries why-many-dimensions coordinates-in-binary the-state-in-sqrt-m-queries
  a-limit-for-every-method the-classical-rivals the-queries-measured fig-speedup-crossing one-value fig-speedup-point fig-speedup-readout the-costs-side-by-side
  where-there-is-no-advantage earlier-work what-we-found exercises ex-speedup-bright book/14-speedup-solution-1 ex-speedup-rank book/14-speedup-solution-3
  problems prob-speedup-bill prob-speedup-alias
15-real-machine:
  on-a-real-machine one-controlled-partial-swap-by-hand the-data-as-tables-of-angles algorithm-1-in-gates the-walk-in-gates exporting-a-circuit noisy-gates
  more-copies-first-help-then-hurt fig-machine-copies the-terrain-s-bill toffoli-gates physical-qubits-and-time one-height what-a-better-readout-would-save
  what-we-found exercises ex-machine-floor book/15-real-machine-solution-1 ex-machine-constant book/15-real-machine-solution-3 problems prob-machine-eight
  prob-machine-growth
16-compact-walk:
  the-compact-walk wave-packets fig-packets the-walk a-value-from-nearby-sites the-corrected-theorem-2 fig-compact-value earlier-work what-we-found exercises
  ex-packets-boxes book/16-compact-walk-solution-1 ex-packets-spare book/16-compact-walk-solution-3 problems prob-packets-steps prob-packets-decay
amplification:
  amplification-and-estimation amplitude-amplification fig-amplification-plane why-the-errors-add-up amplitude-estimation reading-an-overlap
  fig-amplification-readout exercises ex-amplification-rounds book/amplification-solution-1 ex-amplification-overshoot book/amplification-solution-3
api:
  api load-data choose-a-kernel fit-evaluate-and-measure run-a-fit-literally count-the-cost check-the-paper run-one-step prepare-the-matrix evolve-and-invert
  read-out size-limits
claims:
  the-claims the-causes all-the-verdicts what-fails cause-trace-one claim-smallest-eigenvalue claim-global-speedup cause-evolution-error claim-post-selection
  claim-global-conditioning claim-global-accuracy claim-global-end-to-end cause-squared-overlap claim-swap-sign claim-swap-precision cause-lost-scale
  claim-global-evaluation claim-compact-evaluation cause-entry-precision claim-compact-solve claim-compact-accuracy claim-compact-dimension cause-growing-cutoff
  claim-preparation-cost cause-neighbour-search claim-location-oracle cause-rare-basis-state claim-basis-state what-needs-a-caveat claim-cutoff-growth
  claim-matrix-tolerance claim-oracle-uncomputation claim-ill-conditioning what-holds claim-inverse-perturbation claim-eigenvalue-perturbation
  claim-kernel-bounded claim-global-definite claim-norm-bound claim-displacement claim-tail-bound claim-truncation claim-overlap claim-product-error
  claim-overlap-error claim-partial-trace claim-matrix-error claim-lmr-step claim-lmr-copies claim-controlled-lmr claim-inversion claim-solution-norm
  claim-swap-probability claim-state-error claim-phase-error claim-success-probability claim-classical-cost claim-wendland-definite claim-wendland-smoothness
  claim-distance-amplitude claim-entry-oracle claim-compact-sparsity claim-filter what-is-assumed claim-qram the-bounds-on-your-own-sites
  how-a-verdict-is-reached
closed-forms:
  the-closed-forms the-circuit any-number-of-steps a-shift the-amplitudes a-clock-of-any-size a-large-matrix a-stiff-matrix where-rounding-sets-the-limit
  the-mixed-state amplitude-amplification a-polynomial-term the-fitted-values the-truncated-matrix
glossary:
  glossary term-amplitude-amplification term-amplitude-estimation term-ancilla term-block-encoding term-channel term-Chebyshev-polynomial term-clock
  term-coherent-state term-compact-method term-condition-number term-conjugate-gradients term-copy term-cutoff term-density-matrix term-depolarising
  term-diamond-distance term-effective-rank term-filter term-flag term-Fock-state term-Gaussian-process term-global-method term-Gram-matrix term-Hadamard-test
  term-Hamiltonian-simulation term-held-out-error term-HHL term-index-register term-kernel term-linear-combination-of-unitaries term-LMR term-Matern-kernel
  term-mode term-oracle term-order-of-growth term-output-amplitudes term-overlap term-partial-swap term-partial-trace term-phase-estimation term-planner
  term-positive-definite term-post-selection term-product-formula term-QRAM term-QSVT term-qubitization term-query-complexity term-Rayleigh-quotient
  term-register term-ridge-regression term-shot term-site term-spectral-norm term-surface-code term-swap-test term-Toffoli-gate term-trace-distance
  term-uncompute term-Wendland-function term-window
index:
  quantum-radial-basis-functions fig-front-map fig-front-terrain what-holds-and-what-does-not how-to-read-this-book
notation:
  notation the-problem the-modes the-circuit the-oracles
paper:
  the-paper-in-brief the-problem algorithm-1 theorem-1 the-compact-method theorem-2 lemmas-and-remarks the-tables section-by-section
performance:
  performance benchmarks whole-fits literal-runs-and-files the-engines where-the-time-goes the-build-and-the-tests
primer:
  primer norms-and-conditioning the-size-of-a-vector-or-a-matrix the-rayleigh-quotient the-condition-number kets-and-registers density-matrices
  the-partial-trace fock-space channels exercises ex-primer-overlap book/primer-solution-1 ex-primer-purity book/primer-solution-3
references:
  references
running:
  running-and-citing run-a-chapter-on-your-computer how-to-cite
teaching:
  teaching three-classes five-weeks setting-and-marking-homework common-misconceptions giving-the-book-to-a-class how-long-the-pages-take-to-run
theorems:
  the-corrected-theorems tools theorem-a-algorithm-1-needs-at-most-about-4m2-copies theorem-a one-copy the-clock the-whole-attempt
  theorem-b-algorithm-1-needs-at-least-about-m2-copies theorem-b theorem-c-any-method-needs-about-m-copies theorem-c
  theorem-d-one-value-needs-about-m-preparations-of-the-data theorem-d theorem-e-eq-23-has-a-factor-to-spare theorem-e
  theorem-f-the-compact-method-s-cost-grows-with-the-domain theorem-f the-product-formula theorem-g-the-walk-s-polynomial-has-positive-coefficients theorem-g
  theorem-h-the-walk-makes-the-state-in-about-m-queries theorem-h theorem-i-the-walk-finds-a-value-in-about-m-queries theorem-i
  theorem-j-no-method-needs-fewer-than-about-m-queries theorem-j theorem-k-wendland-s-functions-are-overlaps-of-wave-packets theorem-k
  theorem-l-with-a-table-of-neighbours-the-state-takes-about-queries theorem-l theorem-m-a-classical-method-finds-a-value-from-nearby-sites theorem-m
tour:
  the-tour the-problem fig-tour-problem the-algorithm fig-tour-circuit the-program play-with-it fig-tour-play what-goes-wrong fig-tour-growth where-to-read-on
your-data:
  your-own-data load-the-table axes-with-different-units choose-a-kernel-and-its-width fit-and-plot fig-your-data-map when-it-refuses what-one-height-costs
