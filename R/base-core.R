# Calling the core.

cache <- new.env(parent = emptyenv())

families <- function() cache$families %||% (cache$families <- core_families())

thread_count <- function() {
  check_count(getOption("robwald.threads", 2), "options(robwald.threads)", 1, limits$threads)
}

# Why the core gave no result, and what to do about it. A `model` knows more reasons than these.
describe_fault <- function(fault, model) UseMethod("describe_fault", model)

#' @export
describe_fault.default <- function(fault, model) {
  switch(fault$code,
    memory = paste0(
      "cannot allocate the ", format_count(ceiling(fault$bytes / 1e6)), " MB of memory that this ",
      "computation may need. Free some, use fewer rows, or lower options(robwald.threads)"
    ),
    invalid_time = "a time is too small or too large to represent. Change the time unit",
    no_variance = "the variance of the estimate is singular or infinite",
    short_follow_up = paste(
      "follow-up ends before the lifetimes do, so method = \"km\" is biased at any sample size.",
      "Use method = \"conditional\""
    ),
    unsupported = "this estimator does not define what was asked for",
    malformed = paste0("the field `", fault$field, "` of this object is damaged. Fit it again"),
    "an internal error occurred in robwald. Please report it with data that show it"
  )
}

raise_fault <- function(fault, model) {
  abort(sentence_case(trimws(describe_fault(fault, model))), ".")
}

# Reading the data leaves about as much garbage as a sample holds, and R does not see the core's need of memory.
# With this many covariate values, a collection takes a small part of the time of a Cox fit.
collected_from <- 2e6

make_room <- function(sample) if (length(sample$x) >= collected_from) gc()

# Calls an entry point of the core, and raises what it returns as a fault.
call_core <- function(entry, request, model = NULL) {
  reply <- entry(request)
  if (identical(reply[["fault"]]$code, "memory")) {
    # R's garbage may hold the memory, and R does not know that it is wanted.
    gc()
    reply <- entry(request)
  }
  if (is.null(reply[["fault"]])) {
    return(reply)
  }
  # R was leaving for a handler, a restart or the prompt, and waited for Rust to return.
  if (reply$fault$code == "jump") .External(resume_jump)
  raise_fault(reply$fault, model)
}
