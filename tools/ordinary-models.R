# Gives robwald() generated coxph() and survreg() fits, and fails if any gets a wrong answer or a false refusal.
# Run it from the repository's root, with the package installed: Rscript tools/ordinary-models.R [count] [first seed]

library(robwald)
`%||%` <- function(x, y) if (is.null(x)) y else x
source("tests/testthat/helper-expect.R")
source("tests/testthat/helper-ordinary-models.R")
arguments <- as.integer(commandArgs(TRUE))
seeds <- seq(c(arguments[-1L], 1L)[1L], length.out = c(arguments, 1000L)[1L])
results <- do.call(rbind, lapply(seeds, function(seed) data.frame(seed = seed, try_ordinary_model(seed))))
expected <- results$outcome %in% c("right", "refused", "unfitted")
print(table(results$aftermath, ifelse(expected, results$outcome, "failed")))
writeLines(do.call(paste, results[!expected, ]))
if (!all(expected)) quit(status = 1L)
