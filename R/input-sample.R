read_na_action <- function(na.action) {
  action <- na.action %||% getOption("na.action", "na.omit")
  if (is.character(action)) action <- get0(action[1L], globalenv(), mode = "function")
  if (!is.function(action)) refuse_value(na.action, "na.action", "a function such as na.omit")
  action
}

# The positions of the rows that have a missing value in some of `columns`.
incomplete_rows <- function(columns) {
  rows <- NULL
  for (x in columns) {
    # The class's own method would be much slower.
    x <- unclass(x)
    if (anyNA(x)) {
      found <- which(is.na(x))
      rows <- if (is.null(rows) && !is.array(x)) found else unique(c(rows, (found - 1L) %% NROW(x) + 1L))
    }
  }
  rows
}

# The positions of the rows that `action` removes, with the class that it gives them.
missing_rows <- function(frame, action) {
  incomplete <- incomplete_rows(frame)
  if (is.null(incomplete) || identical(action, stats::na.omit) || identical(action, stats::na.exclude)) {
    return(incomplete)
  }
  rows <- attr(with_context(action(frame), "`na.action` refused the data"), "na.action")
  left <- sort(setdiff(incomplete, rows))
  if (length(left) > 0L) {
    abort("Values are missing in ", name_rows(frame, left), ". Use na.action = na.omit.")
  }
  rows
}

# The positions of the rows that are `kept`, their `times`, and what was `dropped`, whose positions are `counted`.
usable_rows <- function(frame, na.action, any_times = FALSE) {
  action <- read_na_action(na.action)
  missing <- missing_rows(frame, action)
  weightless <- c(which(.subset2(frame, "(weights)") == 0), which(.subset2(frame, "(freq)") == 0))
  weightless <- unique(weightless[!weightless %in% missing])
  omitted <- c(as.vector(missing), weightless)
  kept <- seq_len(.row_names_info(frame, 2L))
  if (length(omitted) > 0L) kept <- kept[-omitted]
  times <- response_rows(.subset2(frame, 1L), kept)
  timeless <- check_observed_times(frame, kept, times, any_times)
  dropped <- list(missing = as.vector(missing), time = kept[timeless], weight = weightless)
  if (length(timeless) > 0L) {
    omitted <- c(omitted, kept[timeless])
    kept <- kept[-timeless]
    times <- lapply(times, `[`, -timeless)
  }
  if (any(times$entry != 0)) times <- tie_times(times) else times$entry <- NULL
  if (!any(times$upper < Inf)) times$upper <- NULL
  padded <- inherits(missing, "exclude") || identical(action, stats::na.exclude)
  dropped <- lapply(dropped, counted_rows, frame)
  list(
    kept = kept, times = times, na.action = omitted_rows(frame, omitted, padded),
    dropped = lengths(dropped), counted = unlist(dropped, use.names = FALSE)
  )
}

# Every dropped row, in the form that `naresid()` and sandwich expect.
omitted_rows <- function(frame, rows, padded) {
  if (length(rows) > 0L) {
    if (is.unsorted(rows)) rows <- sort(rows)
    `attributes<-`(rows, list(names = attr(frame, "row.names")[rows], class = if (padded) "exclude" else "omit"))
  }
}

# The sample that the core fits and a result keeps, and the frame of its rows. Neither shares
# memory with the data, which data.table may change in place. `eventless` allows a group
# without events. A model of the `hazard` takes any times, and its baseline stands in for an intercept.
# `design` is for `frame_covariates()`.
frame_sample <- function(frame, na.action, regression = FALSE, eventless = FALSE, hazard = FALSE, design = NULL) {
  if (.row_names_info(frame, 2L) == 0L) abort("There are no rows to analyse. Check `data` and `subset`.")
  check_patient_count(frame)
  rows <- usable_rows(frame, if (!missing(na.action)) na.action, hazard)
  if (length(rows$kept) == 0L) {
    abort("No rows are left", if (any(rows$dropped > 0L)) paste(" after dropping", describe_dropped(rows$dropped)), ".")
  }
  failed <- has_failed(rows$times)
  if (!any(failed)) {
    abort("There are no events. Check the coding of the status.", class = "robwald_no_estimate")
  }
  positions <- attr(frame, "positions")[rows$kept] %||% rows$kept
  used <- set_attributes(
    take_rows(frame, rows$kept),
    terms = attr(frame, "terms"), labels = attr(frame, "labels"), strata = attr(frame, "strata"), positions = positions
  )
  variables <- if (!regression) group_variables(frame)
  sample <- c(rows$times, sample_groups(frame, variables, rows, failed, eventless), sample_units(used))
  if (regression) {
    if (is.null(design)) used <- drop_empty_levels(used)
    sample$weight <- sample$weight %||% rep(1, length(positions))
    sample <- c(sample, frame_covariates(used, sample$weight, attr(frame, "sources"), hazard, design))
  }
  designs <- attr(frame, "designs")
  if (!is.null(designs)) sample$designs <- Map(extra_design, names(designs), designs, list(used), list(sample$weight))
  if (any(c("(id)", "(freq)") %in% names(used))) {
    sample <- patient_sample(sample, used)
    group <- frame_groups(frame, variables)
    counted <- c(rows$kept[sample$data_row], rows$counted)
    own <- take(group, rows$kept[sample$data_row])
    sample$counts <- count_rows(take(group, counted), own, has_failed(sample), length(counted))
  }
  sample$unidentified <- unidentified_pieces(sample)
  if (inherits(rows$na.action, "exclude")) attr(used, "all_positions") <- attr(frame, "positions")
  list(sample = sample, frame = used, na.action = rows$na.action, columns = attr(frame, "columns"))
}

# The input of a model of groups or of a regression. `call` holds the code of the `row_arguments`.
read_input <- function(formula, data, call, na.action, regression = FALSE, extra = list()) {
  accepts <- if (regression) every_kind else setdiff(every_kind, "strata")
  frame <- read_frame(formula, data, call, regression, accepts, extra)
  input <- frame_sample(frame, na.action, regression)
  for (note in describe_whole_weights(input$sample)) inform(note)
  input
}

# The sample of an input with the `title` that it is printed under and the names of its rows, for a result that
# does not keep the frame.
named_sample <- function(input, title) {
  c(input$sample, list(title = title, row_names = .row_names_info(input$frame, 0L)))
}

# The groups of the rows that are kept, and the counts of all the frame's rows.
sample_groups <- function(frame, variables, rows, failed, eventless) {
  all <- frame_groups(frame, variables)
  group <- if (!is.null(all)) take(all, rows$kept)
  sample <- list(counts = count_rows(all, group, failed, .row_names_info(frame, 2L)), dropped = rows$dropped)
  if (!is.null(group)) {
    sample$group <- usable_groups(group, sample$counts, eventless)
    sample$variable <- if (length(variables) == 1L) variables else "group"
  }
  sample
}

# The weight, cluster and stratum of each row, if there are such.
sample_units <- function(frame) {
  units <- list()
  weight <- .subset2(frame, "(weights)")
  if (!is.null(weight)) units$weight <- as.double(weight)
  cluster <- .subset2(frame, "(cluster)")
  if (!is.null(cluster)) units$cluster <- numbered(cluster)
  stratum <- .subset2(frame, "(stratum)")
  if (!is.null(stratum)) units$stratum <- as_group(stratum, "strata()")
  units
}
