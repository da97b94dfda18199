template:
  bootstrap: 5

reference:
  - title: Check
    contents: [robcheck, print.robcheck]
  - title: Test
    contents: [robsurvdiff, robwald, plot.robwald, robwald_unreliable, robwald_crossing, select_alpha]
  - title: Fit
    contents: [robcoxph, robsurvreg, mdpde, mestimate, custom_dist, cure_dist, select_dist]
  - title: Use a fit
    contents:
      - robwald_fit
      - summary.robwald_fit
      - predict.robcoxph
      - survfit.robcoxph
      - predict.mdpde
      - residuals.mdpde
      - plot.mdpde
      - update.robwald_fit
  - title: Report
    contents: [confint.robwald, influential, marginal, concordance.robsurvreg]
  - title: Plan
    contents: [lifetime, trial_design, robwald_power, robwald_sim, influence_curve]
  - title: Other packages
    contents: [tidy.robwald, autoplot.robwald, robsurvreg-ecosystem]
  - title: Data, limits, conditions and options
    contents: [robwald-package]

articles:
  - title: Guides
    navbar: ~
    contents: [robwald, report, planning, trials, methods, speed]
