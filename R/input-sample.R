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

# The positions of the rows that are `kept`, their `times`, and what was dropped.
usable_rows <- function(frame, na.action) {
  action <- read_na_action(na.action)
  missing <- missing_rows(frame, action)
  weightless <- which(.subset2(frame, "(weights)") == 0)
  weightless <- weightless[!weightless %in% missing]
  omitted <- c(as.vector(missing), weightless)
  kept <- seq_len(.row_names_info(frame, 2L))
  if (length(omitted) > 0L) kept <- kept[-omitted]
  times <- response_rows(.subset2(frame, 1L), kept)
  timeless <- check_observed_times(frame, kept, times)
  if (length(timeless) > 0L) {
    omitted <- c(omitted, kept[timeless])
    kept <- kept[-timeless]
    times <- lapply(times, `[`, -timeless)
  }
  if (!any(times$entry > 0)) times$entry <- NULL
  if (!any(times$upper < Inf)) times$upper <- NULL
  padded <- inherits(missing, "exclude") || identical(action, stats::na.exclude)
  list(
    kept = kept, times = times, na.action = omitted_rows(frame, omitted, padded),
    dropped = c(missing = length(missing), time = length(timeless), weight = length(weightless))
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
# without events.
#
# A sample has `time`, `event` and, where some row needs them, `entry` and `upper`, as
# `response_rows()` describes; `group`, `weight`, `cluster` and `stratum` if they were given; a
# regression's `frame_covariates()`; and the same for each extra formula, in `designs`.
frame_sample <- function(frame, na.action, regression = FALSE, eventless = FALSE) {
  if (.row_names_info(frame, 2L) == 0L) abort("There are no rows to analyse. Check `data` and `subset`.")
  rows <- usable_rows(frame, if (!missing(na.action)) na.action)
  if (length(rows$kept) == 0L) {
    abort("No rows are left after dropping ", describe_dropped(rows$dropped), ".")
  }
  failed <- has_failed(rows$times)
  if (!any(failed)) {
    abort("There are no events. Check the coding of the status.", class = "robwald_no_estimate")
  }
  positions <- attr(frame, "positions")[rows$kept] %||% rows$kept
  used <- with_attributes(
    take_rows(frame, rows$kept),
    terms = attr(frame, "terms"), labels = attr(frame, "labels"), strata = attr(frame, "strata"), positions = positions
  )
  groups <- sample_groups(frame, if (!regression) group_variables(frame), rows, failed, eventless)
  sample <- c(rows$times, groups, sample_units(used))
  if (regression) {
    used <- with_used_levels(used)
    sample$weight <- sample$weight %||% rep(1, length(positions))
    sample <- c(sample, frame_covariates(used, sample$weight, attr(frame, "sources")))
  }
  designs <- attr(frame, "designs")
  if (!is.null(designs)) sample$designs <- Map(extra_design, names(designs), designs, list(used), list(sample$weight))
  if (inherits(rows$na.action, "exclude")) attr(used, "all_positions") <- attr(frame, "positions")
  list(sample = sample, frame = used, na.action = rows$na.action, columns = attr(frame, "columns"))
}

# The input of a model of groups or of a regression. `call` holds the code of `subset` and `weights`.
read_input <- function(formula, data, call, na.action, regression = FALSE, dist = NULL) {
  accepts <- if (regression) every_kind else setdiff(every_kind, "strata")
  extra <- list(cure = if (regression) cure_formula(dist))
  frame <- read_frame(formula, data, call[["subset"]], call[["weights"]], regression, accepts, extra)
  frame_sample(frame, na.action, regression)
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
  id <- as.vector(unclass(.subset2(frame, "(cluster)")))
  if (is.character(id)) id <- enc2utf8(id)
  if (!is.null(id)) units$cluster <- match(id, sort(unique(id), method = "radix"))
  stratum <- .subset2(frame, "(stratum)")
  if (!is.null(stratum)) units$stratum <- as_group(stratum, "strata()")
  units
}

describe_dropped <- function(dropped) {
  reasons <- c("with missing values", "censored at time zero or less", "of weight zero")
  rows <- vapply(dropped, plural, "", "row")
  enumerate(paste(format_count(dropped), rows, reasons)[dropped > 0L])
}

# The number of each row's group.
row_groups <- function(sample) as.integer(sample$group %||% rep(1L, length(sample$time)))

# The positions of each group's rows.
rows_by_group <- function(sample) {
  rows <- seq_along(sample$time)
  if (is.null(sample$group)) list(rows) else unname(split(rows, sample$group))
}

# One group's rows as a sample of their own.
group_sample <- function(sample, rows) {
  fields <- names(sample) %in% c("time", "event", "entry", "upper", "weight", "cluster", "stratum")
  if (is.null(sample$group)) sample else lapply(sample[fields], `[`, rows)
}

cat_sample <- function(sample) {
  counts <- sample$counts
  if (!is.null(counts$group)) {
    counts$group[is.na(counts$group)] <- "(missing)"
    names(counts)[1L] <- sample$variable
  }
  cat("\n")
  shown <- if (nrow(counts) > 12L) 6L else nrow(counts)
  print(counts[seq_len(shown), , drop = FALSE], row.names = FALSE)
  if (shown < nrow(counts)) cat(" and", nrow(counts) - shown, "more, all in `$sample$counts`\n")
  if (any(sample$dropped > 0L)) cat("Dropped ", describe_dropped(sample$dropped), ".\n", sep = "")
  if (!is.null(kinds <- describe_kinds(sample))) cat(strwrap(kinds, getOption("width")), sep = "\n")
  cat("\n")
}

# What the rows have besides right censoring, as a sentence; or NULL.
describe_kinds <- function(sample) {
  count <- function(count, ...) if (count > 0L) paste(format_count(count), plural(count, ...))
  kinds <- c(
    count(sum(sample[["entry"]] > 0), "delayed entry", "delayed entries"),
    count(sum(sample[["upper"]] < Inf), "event known only within an interval", "events known only within intervals"),
    count(max(sample[["cluster"]], 0L), "cluster"), if (any(sample[["weight"]] != 1)) "sampling weights"
  )
  if (length(kinds) > 0L) paste0("With ", enumerate(kinds), ".")
}
