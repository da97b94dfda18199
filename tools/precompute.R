# Rebuilds the README's figures, and vignettes/trials.Rmd and its figures from vignettes/trials.Rmd.orig,
# with the installed package. The vignette needs the outside data sets; its source says where they are.

suppressPackageStartupMessages(library(robwald))

dir.create("man/figures", showWarnings = FALSE)
png("man/figures/README-kidney.png", width = 560, height = 300, res = 88)
par(mar = c(4.1, 4.3, 1.1, 2.1))
plot(robwald(coxph(Surv(time, status) ~ sex + age, data = kidney), null = "sex"), type = "estimate")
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
