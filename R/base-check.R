# Arguments that are evaluated in the data, or may be missing.
unforced_arguments <- c("...", "data", "subset", "weights", "id", "freq", "na.action")

# Evaluates the caller's arguments, so that an error in one has this package's class. Those
# that reach `...` are misspelt or unsupported; none is ignored.
check_arguments <- function(...) {
  valid <- names(formals(sys.function(sys.parent())))
  caller <- parent.frame()
  with_context(mget(valid[!valid %in% unforced_arguments], caller), "Cannot evaluate an argument")
  if (...length() > 0L) abort_unknown_arguments(...names() %||% character(...length()), valid)
}

abort_unknown_arguments <- function(given, valid) {
  given <- ifelse(given %in% c(NA, ""), "(unnamed)", ticked(given))
  abort(
    "Unknown ", plural(length(given), "argument"), " ", enumerate(given),
    ". The arguments are ", enumerate(ticked(setdiff(valid, "...")), most = Inf), "."
  )
}

# The same for methods that other packages call with arguments meant for other classes. Such arguments are ignored,
# unless they look misspelt or are `.refused` because the caller expects them to change the answer.
check_passed_arguments <- function(..., .refused = NULL) {
  valid <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  with_context(mget(setdiff(valid, unforced_arguments), parent.frame()), "Cannot evaluate an argument")
  given <- ...names() %||% character(...length())
  given[is.na(given)] <- ""
  wrong <- given[given %in% .refused | vapply(given, looks_misspelt, NA, valid[nchar(valid) > 3L])]
  if (length(wrong) > 0L) abort_unknown_arguments(wrong, valid)
}

# A name may be two letters away from one of the `valid` ones. A short name may be one away, or have letters swapped.
looks_misspelt <- function(name, valid) {
  letters_of <- function(names) lapply(strsplit(names, ""), sort)
  slips <- if (nchar(name) > 4L) 2L else 1L
  any(utils::adist(name, valid, ignore.case = TRUE) <= slips) || letters_of(name) %in% letters_of(valid)
}

check_given <- function(x, name, what) {
  if (missing(x)) abort(ticked(name), " is missing: give ", what, ".")
}

refuse_value <- function(x, name, what) {
  short <- is.atomic(x) && !is.object(x) && length(x) <= 5L
  abort(ticked(name), " must be ", what, ", not ", if (short) deparse_line(x, "niceNames") else describe_object(x), ".")
}

check_choice <- function(x, choices, name) {
  position <- if (is.character(x) && length(x) == 1L) pmatch(x, choices) else NA
  if (is.na(position)) refuse_value(x, name, enumerate(quoted(choices), Inf, last = "or"))
  choices[[position]]
}

# Numbers that are all `valid`, as plain doubles.
check_numbers <- function(x, name, what, valid, single = FALSE) {
  x <- plain_numbers(x, name)
  sized <- if (single) length(x) == 1L else length(x) > 0L
  if (!is.numeric(x) || !sized || anyNA(x) || !all(valid(x))) refuse_value(x, name, what)
  as.double(x)
}

check_share <- function(x, name, single = TRUE) {
  check_numbers(x, name, "between 0 and 1", function(x) x > 0 & x < 1, single)
}

check_positive <- function(x, name, what = "one positive, finite number") {
  check_numbers(x, name, what, function(x) x > 0 & x < Inf, single = TRUE)
}

check_count <- function(x, name, least, most, single = TRUE) {
  check_numbers(
    x, name, paste("a whole number from", least, "to", format_count(most)),
    function(x) x >= least & x <= most & x == round(x), single
  )
}

check_times <- function(x, name = "times") {
  if (inherits(x, "difftime")) {
    abort(ticked(name), " must be plain numbers in the unit of the data; use as.numeric().")
  }
  check_numbers(x, name, "positive and finite", function(x) x > 0 & x < Inf)
}

check_alpha <- function(alpha, single = FALSE) {
  if (length(alpha) > limits$grid) {
    abort("`alpha` may have at most ", format_count(limits$grid), " values.")
  }
  check_numbers(
    alpha, "alpha", paste(if (single) "one number" else "numbers", "from 0 to", limits$alpha),
    function(x) x >= 0 & x <= limits$alpha, single
  )
}

check_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) refuse_value(x, name, "TRUE or FALSE")
  x
}

check_alternative <- function(alternative) {
  check_choice(alternative, c("two.sided", "less", "greater"), "alternative")
}

check_method <- function(method) check_choice(method, c("km", "conditional"), "method")

check_digits <- function(digits) check_count(digits, "digits", 1, 15)

has_unique_names <- function(x) {
  names <- names(x)
  !is.null(names) && !anyNA(names) && all(nzchar(names)) && !anyDuplicated(names)
}
