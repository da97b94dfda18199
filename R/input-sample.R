# The positions of the rows that have a missing value in some of `columns`.
incomplete_rows <- function(columns) {
  rows <- NULL
  for (x in columns) {
    # anyNA() is much slower on an object with a class.
    x <- unclass(x)
    if (anyNA(x)) {
      missing <- which(is.na(x))
      rows <- if (is.null(rows) && !is.array(x)) missing else unique(c(rows, (missing - 1L) %% NROW(x) + 1L))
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

# Drops rows with a missing value, no weight or no follow-up. Returns the positions of the rows that are `kept`, their
# `times`, the `na.action` that naresid() and sandwich expect, and how many patients were `dropped` for each reason.
# `counted` has the position of a dropped row once for each of its patients.
usable_rows <- function(frame, na.action, any_times = FALSE) {
  action <- na.action %||% getOption("na.action", "na.omit")
  if (is.character(action)) action <- get0(action[1L], globalenv(), mode = "function")
  if (!is.function(action)) refuse_value(na.action, "na.action", "a function such as na.omit")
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
  omitted <- if (length(omitted) > 0L) sort(omitted)
  if (!is.null(omitted)) {
    attributes(omitted) <- list(names = attr(frame, "row.names")[omitted], class = if (padded) "exclude" else "omit")
  }
  dropped <- lapply(dropped, counted_rows, frame)
  list(
    kept = kept, times = times, na.action = omitted,
    dropped = lengths(dropped), counted = unlist(dropped, use.names = FALSE)
  )
}

# The sample that the core fits and a result keeps, and the frame of its rows. Neither shares memory with the data,
# which data.table may change in place. `eventless` allows a group without events. `cox` is for a Cox model, which
# takes times of any sign and has no intercept. `design` is passed to `frame_covariates()`.
frame_sample <- function(frame, na.action, regression = FALSE, eventless = FALSE, cox = FALSE, design = NULL) {
  if (.row_names_info(frame, 2L) == 0L) abort("There are no rows to analyse. Check `data` and `subset`.")
  check_patient_count(frame)
  rows <- usable_rows(frame, if (!missing(na.action)) na.action, cox)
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
  sample <- c(rows$times, sample_groups(frame, variables, rows, failed, eventless))
  if ("(weights)" %in% names(used)) sample$weight <- as.double(used[["(weights)"]])
  if ("(cluster)" %in% names(used)) sample$cluster <- numbered(used[["(cluster)"]])
  if ("(stratum)" %in% names(used)) sample$stratum <- as_group(used[["(stratum)"]], "strata()")
  if (regression) {
    if (is.null(design)) used <- drop_empty_levels(used)
    sample$weight <- sample$weight %||% rep(1, length(positions))
    sample <- c(sample, frame_covariates(used, sample$weight, attr(frame, "sources"), cox, design))
  }
  designs <- attr(frame, "designs")
  if (!is.null(designs)) sample$designs <- Map(extra_design, names(designs), designs, list(used), list(sample$weight))
  if (any(c("(id)", "(freq)") %in% names(used))) {
    sample <- patient_sample(sample, used)
    group <- frame_groups(frame, variables)
    counted <- c(rows$kept[sample$data_row], rows$counted)
    kept_group <- take(group, rows$kept[sample$data_row])
    sample$counts <- count_rows(take(group, counted), kept_group, has_failed(sample), length(counted))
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

# The sample of an input, with its `title` and its row names. A test keeps this in place of the frame.
named_sample <- function(input, title) {
  c(input$sample, list(title = title, row_names = .row_names_info(input$frame, 0L)))
}

# The groups of the rows that are kept, and the counts of all the frame's rows.
sample_groups <- function(frame, variables, rows, failed, eventless) {
  every_group <- frame_groups(frame, variables)
  group <- if (!is.null(every_group)) take(every_group, rows$kept)
  sample <- list(counts = count_rows(every_group, group, failed, .row_names_info(frame, 2L)), dropped = rows$dropped)
  if (!is.null(group)) {
    sample$group <- usable_groups(group, sample$counts, eventless)
    sample$variable <- if (length(variables) == 1L) variables else "group"
  }
  sample
}
