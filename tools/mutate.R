# Measures whether the tests notice a fault. It draws small changes to the functions in R/, and runs the whole suite
# once to learn which tests reach each of them. It then makes one change at a time in a forked process, runs those
# tests until one fails, and lists the changes that survive. The installed package must be that of the sources.
# Rscript tools/mutate.R [seed] [number of changes] [seconds of tests for each change]

arithmetic <- c("+", "-", "*", "/", "^", "min", "max", "pmin", "pmax")
comparisons <- c("<", ">", "<=", ">=", "==", "!=")
swaps <- c(
  "+" = "-", "*" = "/", "<" = ">", "<=" = ">=", "==" = "!=", "&&" = "||", "&" = "|",
  min = "max", pmin = "pmax", any = "all"
)
swaps <- c(swaps, stats::setNames(names(swaps), swaps))

# The top-level assignments of R/, each with its `file`, `name` and `code`.
read_definitions <- function() {
  unlist(recursive = FALSE, lapply(list.files("R", "[.]R$"), function(file) {
    assignments <- Filter(function(code) operator(code) == "<-", as.list(parse(file.path("R", file))))
    lapply(assignments, function(code) list(file = file, name = as.character(code[[2L]]), code = code[[3L]]))
  }))
}

operator <- function(code) if (is.call(code) && is.name(code[[1L]])) as.character(code[[1L]]) else ""

# Another value for a number or for one of the package's named constants; otherwise NULL.
changed_constant <- function(code) {
  if (is.name(code) && is.numeric(asNamespace("robwald")[[as.character(code)]])) {
    bquote((2 * .(code)))
  } else if (is.numeric(code) && is.finite(code)) {
    if (is.integer(code) || code == 0) code + 1L else 2 * code
  }
}

# Every changed form of one call: a swapped operator, a negated condition, a dropped term or a changed constant.
changed_calls <- function(code) {
  name <- operator(code)
  changed <- list()
  if (name %in% names(swaps)) changed <- list(replace(code, 1L, list(as.name(swaps[[name]]))))
  if (name == "if") changed <- list(replace(code, 2L, list(bquote(!(.(code[[2L]]))))))
  if (name %in% c("+", "-", "*", "/", "&&", "||", "&", "|") && length(code) == 3L) changed <- c(changed, code[[2L]])
  if (name %in% c(arithmetic, comparisons)) {
    for (i in seq_along(code)[-1L]) {
      constant <- changed_constant(code[[i]])
      if (!is.null(constant)) changed <- c(changed, replace(code, i, list(constant)))
    }
  }
  changed
}

# Every change within `code`, as the `path` to a call, and that call `before` and `after`.
list_changes <- function(code, path = integer()) {
  if (operator(code) %in% c("quote", "bquote", "substitute", "alist", "expression", "~")) {
    return(list())
  }
  changes <- lapply(changed_calls(code), function(after) list(path = path, before = code, after = after))
  parts <- which(vapply(as.list(code), is.call, NA))
  if (operator(code) %in% c("<-", "<<-")) parts <- setdiff(parts, 2L)
  for (i in parts) changes <- c(changes, list_changes(code[[i]], c(path, i)))
  changes
}

# Arithmetic and the rules of trust count three times, and code that only draws or lays out text a tenth.
change_weight <- function(change) {
  if (grepl("plot|draw|print|text", paste(change$file, change$name))) {
    return(0.1)
  }
  if (operator(change$before) %in% arithmetic || startsWith(change$file, "trust")) 3 else 1
}

draw_changes <- function(definitions, count) {
  functions <- Filter(function(definition) operator(definition$code) == "function", definitions)
  changes <- unlist(recursive = FALSE, lapply(functions, function(definition) {
    lapply(list_changes(definition$code), c, definition[c("file", "name")])
  }))
  changes[sample(length(changes), count, prob = vapply(changes, change_weight, 0))]
}

# Replaces the call of each of the `changes` in the loaded package by `rewrite(call, number of the change)`.
rewrite_package <- function(definitions, changes, rewrite) {
  namespace <- asNamespace("robwald")
  methods <- getNamespaceInfo(namespace, "S3methods")
  changed_names <- vapply(changes, `[[`, "", "name")
  innermost_first <- order(-lengths(lapply(changes, `[[`, "path")))
  for (definition in definitions) {
    name <- definition$name
    code <- definition$code
    # A table may hold a changed function, so all tables are made again.
    if (!name %in% changed_names && operator(code) == "function") next
    for (i in intersect(innermost_first, which(changed_names == name))) {
      code[[changes[[i]]$path]] <- rewrite(code[[changes[[i]]$path]], i)
    }
    unlockBinding(name, namespace)
    namespace[[name]] <- eval(code, namespace)
    for (i in which(paste(methods[, 1L], methods[, 2L], sep = ".") == name)) {
      home <- if (is.na(methods[i, 4L])) namespace else asNamespace(methods[[i, 4L]])
      registerS3method(methods[[i, 1L]], methods[[i, 2L]], namespace[[name]], home)
    }
  }
}

# The environment of the tests, with their helpers. It moves to a copy of them, because a run rewrites snapshots.
prepare_tests <- function() {
  folder <- tempfile(paste0("tests-", Sys.getpid()))
  dir.create(folder)
  file.copy("tests/testthat", folder, recursive = TRUE)
  setwd(file.path(folder, "testthat"))
  library(robwald)
  env <- testthat::test_env("robwald")
  testthat::source_test_helpers(".", env)
  env
}

# Runs a test file, and returns whether it passed. `each_test(title, run)` may call `run()`, which says the same
# of one test. A warning is a failure, as in tools/testthat.R.
run_file <- function(file, env, each_test) {
  reporter <- testthat::SilentReporter$new()
  passed_after <- function(count) {
    results <- reporter$expectations()
    all(vapply(results[seq_along(results) > count], inherits, NA, c("expectation_success", "expectation_skip")))
  }
  env$test_that <- function(title, code) {
    test <- bquote(testthat::test_that(.(title), .(substitute(code))))
    caller <- parent.frame()
    each_test(title, function() {
      count <- length(reporter$expectations())
      eval(test, caller)
      passed_after(count)
    })
  }
  testthat::test_file(file, reporter, package = "robwald", env = env, load_helpers = FALSE)
  passed_after(0L)
}

processor_time <- function() sum(proc.time()[-3L])

# A row for each test: its `file`, `title` and `seconds`, whether it `passed`, and the changes that it `reached`,
# either itself or through the code of its file that lies outside the tests.
trace_suite <- function(definitions, changes) {
  marks <- new.env()
  rewrite_package(definitions, changes, function(code, i) {
    call("{", call("assign", as.character(i), TRUE, envir = marks), code)
  })
  take_marks <- function() {
    on.exit(rm(list = ls(marks), envir = marks))
    as.integer(ls(marks))
  }
  env <- prepare_tests()
  tests <- NULL
  for (file in list.files(".", "^test-.*[.]R$")) {
    shared <- integer()
    run_file(file, env, function(title, run) {
      shared <<- union(shared, take_marks())
      started <- processor_time()
      passed <- run()
      if (!passed) cat("Left out, because it fails without a change:", file, title, "\n")
      test <- data.frame(file, title, seconds = processor_time() - started, passed)
      test$reached <- list(union(shared, take_marks()))
      tests <<- rbind(tests, test)
    })
  }
  tests
}

# As many of the `tests` as fit into the time: those of the file that mirrors the source, and then the quickest.
choose_tests <- function(tests, source, seconds) {
  mirrors <- startsWith(sub("[.]R$", "", source), sub("^test-(.*)[.]R$", "\\1", tests$file))
  tests <- tests[order(tests$seconds / ifelse(mirrors, 100, 1)), ]
  tests[cumsum(tests$seconds) <= seconds | seq_len(nrow(tests)) == 1L, ]
}

# The first of the tests that fails under a change, or "".
first_failure <- function(definitions, change, tests) {
  rewrite_package(definitions, list(change), function(code, i) change$after)
  # The helpers call the package as they load, so a change can stop the suite before its first test.
  env <- tryCatch(prepare_tests(), error = identity)
  if (inherits(env, "error")) {
    return(paste("the helpers of the tests:", conditionMessage(env)))
  }
  for (file in unique(tests$file)) {
    failed <- NULL
    passed <- run_file(file, env, function(title, run) {
      if (is.null(failed) && title %in% tests$title[tests$file == file] && !run()) failed <<- title
    })
    if (!passed) {
      return(paste(c(file, failed), collapse = ", "))
    }
  }
  ""
}

# The value of `code` in a forked process, or NULL if that crashes or is not done in time.
in_fork <- function(code, seconds) {
  child <- parallel::mcparallel(code, mc.set.seed = FALSE)
  result <- parallel::mccollect(child, wait = FALSE, timeout = seconds)
  if (is.null(result)) {
    tools::pskill(child$pid, tools::SIGKILL)
    suppressWarnings(parallel::mccollect(child))
  }
  if (inherits(result[[1L]], "try-error")) stop(result[[1L]])
  result[[1L]]
}

describe_change <- function(change) {
  shown <- function(code) if (operator(code) == "if") paste0("if (", deparse1(code[[2L]]), ")") else deparse1(code)
  sprintf("%s, %s(): `%.150s` to `%.150s`", change$file, change$name, shown(change$before), shown(change$after))
}

try_changes <- function(definitions, changes, tests, seconds) {
  survivors <- character()
  for (i in seq_along(changes)) {
    reaching <- tests[tests$passed & vapply(tests$reached, is.element, NA, el = i), ]
    chosen <- choose_tests(reaching, changes[[i]]$file, seconds)
    failure <- in_fork(first_failure(definitions, changes[[i]], chosen), 60 + 4 * sum(chosen$seconds))
    outcome <- if (is.null(failure)) {
      "caught by a crash or an endless run"
    } else if (nzchar(failure)) {
      paste("caught by", failure)
    } else {
      sprintf("survived %d of the %d tests that reach it", nrow(chosen), nrow(reaching))
    }
    line <- paste0(i, ". ", describe_change(changes[[i]]), ": ", outcome)
    writeLines(line)
    if (identical(failure, "")) survivors <- c(survivors, line)
  }
  caught <- length(changes) - length(survivors)
  writeLines(c("", "Survivors:", survivors, ""))
  cat(sprintf("%d of %d changes were caught (%.0f%%)\n", caught, length(changes), 100 * caught / length(changes)))
}

# The forked processes inherit the suggested packages, which take long to load.
load_packages <- function() {
  Sys.setenv(NOT_CRAN = "true", TESTTHAT_EDITION = "3")
  if (nzchar(Sys.getenv("ROBWALD_DATA"))) Sys.setenv(ROBWALD_DATA = normalizePath(Sys.getenv("ROBWALD_DATA")))
  suggested <- sub(" .*", "", trimws(strsplit(read.dcf("DESCRIPTION", "Suggests"), ",")[[1L]]))
  for (package in c("robwald", suggested)) suppressMessages(loadNamespace(package))
  suppressPackageStartupMessages(library(survival))
}

given <- as.numeric(commandArgs(TRUE))
settings <- replace(c(seed = 1, changes = 60, seconds = 60), seq_along(given), given)
load_packages()
definitions <- read_definitions()
set.seed(settings[["seed"]])
changes <- draw_changes(definitions, settings[["changes"]])
tests <- in_fork(trace_suite(definitions, changes), 7200)
try_changes(definitions, changes, tests, settings[["seconds"]])
