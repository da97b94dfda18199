status_advice <- paste(
  "Say which code is the event, as in Surv(time, status == 2);",
  "every other code then counts as censored."
)

abort_status <- function(where = "") {
  abort("The status has codes other than 0/1 or 1/2, as with 0/1/2", where, ". ", status_advice)
}

# Evaluates code that may call Surv(), which only warns of a status that it cannot read.
with_status_guard <- function(code) {
  with_context(context = "Cannot read the data", withCallingHandlers(code, warning = function(w) {
    if (grepl("Invalid status value", conditionMessage(w), fixed = TRUE)) abort_status()
  }))
}

is_surv_call <- function(code) {
  is.call(code) &&
    (identical(code[[1L]], quote(Surv)) || identical(code[[1L]], quote(survival::Surv)))
}

calls_survival <- function(code, env) {
  is_surv_call(code) && (is.call(code[[1L]]) || identical(get0("Surv", env, "function") %||% Surv, Surv))
}

# The evaluated arguments of the response's call to Surv(). That call is put off until `subset` has been applied. A
# response that is already a Surv object is returned as `time`, with `made = TRUE`.
response_parts <- function(code, data, env) {
  if (!calls_survival(code, env)) {
    response <- evaluate(code, data, env)
    if (!inherits(response, "Surv")) abort("The response must be a Surv object, as in Surv(time, status) ~ arm.")
    return(list(time = response, made = TRUE))
  }
  code <- match.call(Surv, code)
  warn_cnsr(code)
  codes <- as.vector(code, "list")[-1L]
  if (is.null(codes[["time"]])) abort("Surv() needs a time, as in Surv(time, status).")
  parts <- lapply(codes, evaluate, data, env)
  for (name in names(parts)[names(parts) %in% c("time", "time2", "event")]) {
    parts[[name]] <- response_part(parts[[name]], parts[["time"]], deparse_line(codes[[name]]))
  }
  parts
}

# A time or a status as a plain vector, in the unit of the `first` time.
response_part <- function(x, first, name) {
  if (is.null(x)) abort(ticked(name), " in Surv() is NULL. Check its spelling.")
  if (NCOL(x) > 1L) abort(ticked(name), " in Surv() must be a vector, not a matrix.")
  if (inherits(x, c("difftime", "units")) && identical(class(x), class(first))) units(x) <- units(first)
  check_column(plain_numbers(x, name), name, NROW(first))
}

# The frame with the Surv object as its first column. `positions` are the rows that `subset` chose.
add_response <- function(frame, parts, positions, accepts) {
  if (is.null(parts[["made"]])) {
    response <- make_response(frame, parts, positions, accepts)
  } else {
    response <- parts$time
    check_type(attr(response, "type"), accepts)
    if ("integer64" %in% unlist(lapply(attr(response, "inputAttributes"), `[[`, "class"))) {
      abort("The Surv object was made of an integer64, which Surv() misreads. Convert that with as.double().")
    }
    response <- take(without_missing_codes(response), positions %||% seq_len(nrow(frame)))
    check_lost_rows(frame, response, fresh = !is.null(attr(parts$time, "fresh")))
  }
  if (attr(response, "type") == "interval") response <- open_bounds(response)
  columns <- unclass(frame)
  columns[[1L]] <- response
  as_frame(columns, .row_names_info(frame, 0L))
}

make_response <- function(frame, parts, positions, accepts) {
  given <- names(parts)[names(parts) %in% c("time", "time2", "event")]
  type <- if (length(given) == 3L) "counting" else "right"
  if (!is.null(parts[["type"]])) type <- match.arg(parts[["type"]], eval(formals(Surv)$type))
  status <- if (length(given) > 1L && !startsWith(type, "interval")) given[length(given)]
  codes <- if (!is.null(status)) parts[[status]]
  check_type(if (is.factor(codes)) "mstate" else type, accepts)
  by_row <- c(given, if (length(parts[["origin"]]) > 1L) "origin")
  if (!is.null(positions)) parts[by_row] <- lapply(parts[by_row], take, positions)
  if (is.numeric(codes)) parts[[status]] <- status_events(frame, parts[[status]], codes)
  check_order(frame, parts, type)
  call_surv(parts, times = setdiff(given, status))
}

call_surv <- function(parts, times) {
  # A column that is all missing is logical when it is read from a file.
  for (name in times) {
    if (is.logical(parts[[name]]) && all(is.na(parts[[name]]))) parts[[name]] <- as.double(parts[[name]])
  }
  arguments <- lapply(stats::setNames(nm = names(parts)), as.symbol)
  `attr<-`(eval(as.call(c(Surv, arguments)), parts), "inputAttributes", NULL)
}

check_type <- function(type, accepts) {
  if (type %in% c("mstate", "mright", "mcounting")) {
    abort(
      "The status is a factor, which Surv() reads as competing risks or states. ",
      "For one kind of event, write it as in Surv(time, status == \"dead\"). ",
      "For a subdistribution hazard, give robcoxph() the rows from finegray()."
    )
  }
  if (type == "counting" && !"entry" %in% accepts) {
    abort("Surv(start, stop, status) is left-truncated, which this estimator cannot take. Use mdpde() or robsurvreg().")
  }
  if (!type %in% c("right", "counting") && !"interval" %in% accepts) {
    abort("These times are left- or interval-censored, which this estimator cannot take. Use mdpde() or robsurvreg().")
  }
}

# Whether each `status` is an event, under the coding 0/1 or 1/2. If every status is 1, the column `before_subset` shows
# which coding is meant.
status_events <- function(frame, status, before_subset) {
  highest <- max(status, -Inf, na.rm = TRUE)
  if (highest == 1 && min(status, na.rm = TRUE) == 1 && any(before_subset == 2, na.rm = TRUE)) {
    if (any(before_subset == 0, na.rm = TRUE)) abort_status()
    highest <- 2
  }
  code <- if (highest == 2) 2L else 1L
  event <- status == code
  whole <- is.integer(status) || all(status == round(status), na.rm = TRUE)
  valid <- whole && highest <= code && min(status, code, na.rm = TRUE) >= code - 1L
  if (!valid) abort_status(paste0("; see ", name_rows(frame, which(!event & status != code - 1L))))
  event
}

check_order <- function(frame, parts, type) {
  bad <- switch(type,
    counting = parts[["time"]] >= parts[["time2"]],
    interval2 = parts[["time"]] > parts[["time2"]],
    interval = parts[["time"]] > parts[["time2"]] & parts[["event"]] == 3
  )
  if (any(bad, na.rm = TRUE)) abort_order(frame, which(bad), type)
  odd <- if (type == "interval") which(!parts[["event"]] %in% c(0:3, NA))
  if (length(odd) > 0L) abort("The status of an interval must be 0, 1, 2 or 3; see ", name_rows(frame, odd), ".")
}

abort_order <- function(frame, rows, type, other = "") {
  abort(
    if (type == "counting") "The exit is at or before the entry" else "The lower bound is above the upper",
    other, " in ", name_rows(frame, rows), ". Correct the times, or leave those rows out with `subset`."
  )
}

# An interval that lacks one bound is censored on that side, and is not a missing value.
open_bounds <- function(response) {
  y <- unclass(response)
  left <- which(y[, 3L] == 3 & (is.na(y[, 1L]) | y[, 1L] == -Inf))
  y[left, ] <- c(y[left, 2L], rep(1:2, each = length(left)))
  right <- which(y[, 3L] == 3 & (is.na(y[, 2L]) | y[, 2L] == Inf))
  y[right, 2:3] <- rep(1:0, each = length(right))
  y[which(y[, 3L] == 2 & y[, 1L] == Inf), 1L] <- NA
  structure(y, class = "Surv")
}

# CNSR in every mix of upper and lower case.
cnsr_names <- do.call(paste0, expand.grid(c("C", "c"), c("N", "n"), c("S", "s"), c("R", "r")))

# `code` is a call to Surv() with its arguments named.
warn_cnsr <- function(code) {
  status <- code[["event"]] %||% code[["time2"]]
  if (is_call_to(status, c("$", "[[", "["))) status <- status[[length(status)]]
  if (!is.call(status) && isTRUE(as.character(status) %in% cnsr_names)) {
    warn(
      "The status is the column CNSR. In CDISC data 1 means censored, but Surv() reads 1 ",
      "as an event. You probably want Surv(time, CNSR == 0)."
    )
  }
}

# Surv() turns a bad status or a reversed interval into NA, and that is all that a ready-made Surv object shows of the
# mistake. A `fresh` object was made within this call, and its status was checked then.
check_lost_rows <- function(frame, response, fresh) {
  type <- attr(response, "type")
  absent <- is.na(unclass(response))
  lost <- which(absent[, ncol(absent)] & !absent[, 1L])
  if (type == "interval" && length(lost) > 0L) abort_order(frame, lost, type, ", or the status is missing,")
  if (type == "counting" && any(absent[, 1L] & !absent[, 2L])) {
    abort_order(frame, absent[, 1L] & !absent[, 2L], type, ", or the entry is missing,")
  }
  if (length(lost) > 0L && !fresh) {
    report <- if (length(lost) > max(3, 0.1 * nrow(absent))) abort else warn
    report(
      "There is a time but no status in ", name_rows(frame, lost), ". Surv() does this to a ",
      "status coded 0/1/2. ", status_advice,
      " If the status really is unknown, leave those rows out with `subset`."
    )
  }
}

# Any Surv object's `rows` in one form. The lifetime is `time` if `event`, and otherwise lies
# between `time` and `upper`. It is known to exceed `entry`.
response_rows <- function(response, rows) {
  type <- attr(response, "type")
  column <- function(j) as.double(.subset(response, rows, j))
  status <- column(attr(response, "dim")[2L])
  times <- list(time = column(if (type == "counting") 2L else 1L), event = status == 1)
  if (type == "counting") times$entry <- column(1L)
  if (type %in% c("left", "interval")) {
    left <- status == if (type == "left") 0 else 2
    upper <- replace(column(2L), status != 3, Inf)
    times$event <- times$event | (status == 3 & upper == times$time)
    upper[left] <- times$time[left]
    times$time[left] <- 0
    times$upper <- replace(upper, times$event, Inf)
  }
  times
}

# Refuses times that no estimator can use, and returns the positions of the rows that are censored at zero or less.
# `rows` is the `response_rows()` of the frame's `kept` rows.
check_observed_times <- function(frame, kept, rows, any_times = FALSE) {
  time <- rows$time
  name <- function(which) name_rows(frame, kept[which])
  if (!any_times && any(rows$entry < 0)) {
    abort("The entry is negative in ", name(rows$entry < 0), ". Count time from the start of the lifetime.")
  }
  # Nearly all data end here, which saves a third of the time of robwald() on a million rows.
  least <- if (any_times) -Inf else 0
  if (length(time) == 0L || (min(time) > least && max(time) < Inf)) {
    return(integer())
  }
  if (any(is.infinite(time))) {
    abort(
      "The time is infinite in ", name(is.infinite(time)),
      ". Censor such patients at the last time that they were seen."
    )
  }
  failed <- has_failed(rows)
  early <- (rows$event & time <= 0) | (failed & time < 0) | (rows$upper %||% Inf) <= 0
  if (any(early)) {
    abort(
      "The time must be positive for an event, but is zero or less in ", name(early),
      ". Correct those times, as to half a day for a death on day 0, or remove the rows."
    )
  }
  if (any(time < 0)) warn("Dropped ", name(time < 0), ", censored at a negative time.")
  which(time <= 0 & !failed)
}
