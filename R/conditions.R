abort <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "robwald_error")))
}

warn <- function(..., class = NULL) {
  warning(warningCondition(paste0(...), class = c(class, "robwald_warning")))
}

# Evaluates code of R or of the user, and gives its conditions this package's classes.
with_context <- function(code, context) {
  withCallingHandlers(
    code,
    error = function(e) {
      if (!inherits(e, "robwald_error")) abort(context, ": ", conditionMessage(e))
    },
    warning = function(w) {
      if (!inherits(w, "robwald_warning")) {
        warn(context, ": ", conditionMessage(w))
        tryInvokeRestart("muffleWarning")
      }
    }
  )
}

# Polling from Rust consumes the user's interrupt, so it is raised again here.
signal_interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

raise_fault <- function(fault, model) {
  if (fault$code == "interrupted") signal_interrupt()
  abort(sub("^([a-z])", "\\U\\1", trimws(describe_fault(fault, model)), perl = TRUE), ".")
}

# Calls an entry point of the core, and raises what it returns as a fault.
call_core <- function(entry, request, model = NULL) {
  reply <- entry(request)
  if (!is.null(reply[["fault"]])) raise_fault(reply$fault, model)
  reply
}
