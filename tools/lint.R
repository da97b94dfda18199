# Lints all R code, and checks that the pkgdown index lists every help page.
# robwald must be installed, so that lintr knows its functions.

library(testthat)
suppressPackageStartupMessages(library(robwald))
invisible(source_test_helpers("tests/testthat", globalenv()))

files <- list.files(c("R", "tests", "tools", "vignettes"), "[.](R|Rmd)$", full.names = TRUE, recursive = TRUE)

# lintr takes a method for an ordinary name unless its generic is in the same file.
registered <- getNamespaceInfo("robwald", "S3methods")
is_method_name <- function(found) {
  named <- sub(" <- .*", "", found$line) %in% paste(registered[, 1L], registered[, 2L], sep = ".")
  named && found$column_number == 1L && found$linter %in% c("object_name_linter", "object_length_linter")
}
lints <- lapply(files, function(file) Filter(Negate(is_method_name), lintr::lint(file)))
for (found in unlist(lints, recursive = FALSE)) print(found)
if (sum(lengths(lints)) > 0L) stop(sum(lengths(lints)), " lints")
cat("No lints in", length(files), "files\n")

pkgdown::check_pkgdown()
