# A batch fits about this many rows times alpha, and holds at most this many covariance
# entries: short enough for a progress bar, and small enough for memory.
batch_work <- 2e6
batch_entries <- 4e6
# A run shows its progress once it has taken this many seconds.
progress_after <- 2

# The core derives the stream of each replication from one draw of R's generator.
draw_seed <- function() sum(floor(stats::runif(2L) * 2^26) * c(2^26, 1))

# The replications of each batch, counted from zero. They depend on the problem alone,
# so that sums come out the same on any number of threads or workers.
plan_batches <- function(total, rows, grid, model) {
  size <- min(batch_work / (rows * grid), batch_entries / (length(model$names)^2 * grid), 1000)
  size <- if (is.null(model$estimator$user_function)) max(floor(size), 2) else 10
  lapply(seq(0, total - 1, by = size), function(from) list(from = from, to = min(from + size, total)))
}

# Calls `run(progress)`, which reports the share of its work that is done. Only the outermost run has a bar; an inner
# run just lets that bar appear.
with_progress <- function(run) {
  outer <- cache$progress
  if (!is.null(outer)) {
    return(run(function(share) outer(0)))
  }
  started <- proc.time()[["elapsed"]]
  bar <- NULL
  done <- 0
  on.exit({
    cache$progress <- NULL
    if (!is.null(bar)) close(bar)
  })
  cache$progress <- function(share) {
    done <<- max(done, share)
    due <- is.null(bar) && proc.time()[["elapsed"]] - started > progress_after
    if (due && isTRUE(getOption("robwald.progress", interactive()))) {
      bar <<- utils::txtProgressBar(style = 3L, file = stderr())
    }
    if (!is.null(bar)) utils::setTxtProgressBar(bar, done)
  }
  value <- run(cache$progress)
  if (!is.null(bar)) utils::setTxtProgressBar(bar, 1)
  value
}

# `lapply()` that moves `progress` evenly `from` one share of the work `to` another. By default it is the whole run.
lapply_progress <- function(items, run, progress = NULL, from = 0, to = 1) {
  if (is.null(progress)) {
    return(with_progress(function(progress) lapply_progress(items, run, progress)))
  }
  lapply(seq_along(items), function(i) {
    value <- run(items[[i]])
    progress(from + (to - from) * i / length(items))
    value
  })
}

# A regression passes over its data about this often before its first fit, and for each fit.
usual_passes <- c(shared = 12, each = 12)

# How many passes the core is to make for some `fits`. A `km` fit counts as one.
expected_passes <- function(fits, km = FALSE) if (km) fits else sum(usual_passes * c(1, fits))

# `call_core()` with a progress bar. The core reports how many passes over the data it has made, of about `passes`.
call_long_core <- function(entry, request, model, passes) {
  with_progress(function(progress) {
    call_core(entry, c(request, progress = function(made) progress(min(made / passes, 0.95))), model)
  })
}

# Adds up the lists of numbers that `run` gives for each batch. `map` runs `width`
# batches at a time.
sum_batches <- function(batches, run, map = lapply, width = 1L) {
  with_progress(function(progress) {
    total <- NULL
    for (wave in split(seq_along(batches), (seq_along(batches) - 1L) %/% width)) {
      for (part in map(batches[wave], run)) {
        total <- if (is.null(total)) part else Map(`+`, total, part)
      }
      progress(max(wave) / length(batches))
    }
    total
  })
}

# As `sum_batches()`, on the workers of the user's future plan if there is one.
# `functions` are the user's, whose global variables the workers will need.
sum_batches_by_plan <- function(batches, run, functions) {
  if (!isNamespaceLoaded("future") || inherits(future::plan(), "sequential")) {
    return(sum_batches(batches, run))
  }
  if (!requireNamespace("future.apply", quietly = TRUE)) {
    abort("Running through a future plan needs the package future.apply. Install it.")
  }
  needs <- lapply(functions, future::getGlobalsAndPackages, envir = globalenv())
  globals <- unlist(lapply(needs, function(need) as.list(need$globals)), recursive = FALSE)
  map <- function(batches, run) {
    future.apply::future_lapply(
      batches, run, threads = 1,
      future.globals = as.list(globals[!duplicated(names(globals))]),
      future.packages = c("robwald", unlist(lapply(needs, `[[`, "packages")))
    )
  }
  sum_batches(batches, run, map, width = 8 * min(future::nbrOfWorkers(), length(batches)))
}
