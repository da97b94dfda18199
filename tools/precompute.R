# Rebuilds the README's figures, and vignettes/trials.Rmd and its figures from vignettes/trials.Rmd.orig,
# with the installed package. The vignette needs the outside data sets; its source says where they are.

suppressPackageStartupMessages(library(robwald))

dir.create("man/figures", showWarnings = FALSE)
png("man/figures/README-pbc.png", width = 720, height = 520, res = 88)
plot(robcheck(coxph(Surv(time, status == 2) ~ age + edema + log(bili) + log(protime) + log(albumin), data = pbc)))
invisible(dev.off())

test <- robwald(Surv(time, status) ~ trt, data = veteran, null = "shape", alternative = "greater")
png("man/figures/README-veteran.png", width = 800, height = 330, res = 88)
par(mfrow = c(1, 2), mar = c(4.1, 4.3, 1.1, 2.1))
plot(test)
plot(test, type = "estimate", ylab = "Shape in arm 1 minus arm 2")
invisible(dev.off())

if (nzchar(Sys.getenv("ROBWALD_DATA"))) Sys.setenv(ROBWALD_DATA = normalizePath(Sys.getenv("ROBWALD_DATA")))
setwd("vignettes")
unlink("figures", recursive = TRUE)
knitr::opts_chunk$set(error = FALSE)
invisible(knitr::knit("trials.Rmd.orig", "trials.Rmd", quiet = TRUE))
