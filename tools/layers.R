# Checks the layers of R/ that CONTRIBUTING.md lists: a file calls only its own layer and those below,
# and no more than a few files call each other in a circle. Run it from the repository's root.

layers <- c(
  "extendr", "base", "input", "model", "hypothesis", "trust", "fit", "inference", "method", "report", "plan", "saved"
)
largest_circle <- 8L

files <- setdiff(list.files("R", "[.]R$"), "robwald-package.R")
layer <- match(sub("[-.].*", "", files), layers)
if (anyNA(layer)) stop("The name of a file must begin with its layer: ", toString(files[is.na(layer)]))

definitions <- lapply(file.path("R", files), function(file) {
  code <- Filter(function(one) is.call(one) && identical(one[[1L]], quote(`<-`)), as.list(parse(file)))
  stats::setNames(lapply(code, `[[`, 3L), vapply(code, function(one) as.character(one[[2L]]), ""))
})
home <- stats::setNames(rep(seq_along(files), lengths(definitions)), unlist(lapply(definitions, names)))
if (anyDuplicated(names(home))) stop("Defined twice: ", toString(names(home)[duplicated(names(home))]))

reaches <- diag(length(files)) > 0
problems <- character()
for (from in seq_along(files)) {
  globals <- lapply(definitions[[from]], function(value) codetools::findGlobals(as.function(list(value))))
  used <- home[intersect(unlist(globals), names(home))]
  reaches[from, used] <- TRUE
  above <- used[layer[used] > layer[from]]
  problems <- c(problems, sprintf("%s uses %s of %s, which is above it", files[from], names(above), files[above]))
}
for (via in seq_along(files)) reaches <- reaches | outer(reaches[, via], reaches[via, ], `&`)
circles <- split(files, apply(reaches & t(reaches), 1L, which.max))
too_large <- circles[lengths(circles) > largest_circle]
problems <- c(problems, sprintf("These files call each other in a circle: %s", vapply(too_large, toString, "")))

if (length(problems) > 0L) stop(paste(c("", problems), collapse = "\n"), call. = FALSE)
cat(length(files), "files keep to their layers, and the largest circle of calls has", max(lengths(circles)), "\n")
