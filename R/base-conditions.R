abort <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "robwald_error")))
}

warn <- function(..., class = NULL) {
  warning(warningCondition(paste0(...), class = c(class, "robwald_warning")))
}

# For the warnings that options(robwald.muffle) can turn off.
warn_unless_muffled <- function(text, class) if (!any(class %in% getOption("robwald.muffle"))) warn(text, class = class)

inform <- function(...) {
  message(structure(list(message = paste0(..., "\n"), call = NULL), class = c("robwald_note", "message", "condition")))
}

# R gives these errors no class, so they are known by their text in the session's language.
exhaustion_messages <- c(
  "reached elapsed time limit", "reached CPU time limit",
  "reached session elapsed time limit", "reached session CPU time limit",
  "cannot allocate vector of size %0.1f Gb", "cannot allocate vector of size %0.1f Mb",
  "cannot allocate vector of size %0.f Kb", "cannot allocate memory block of size %0.f Tb",
  "vector memory exhausted (limit reached?)", "cons memory exhausted (limit reached?)",
  "memory exhausted (limit reached?)", "vector memory limit of %0.1f %s reached, see mem.maxVSize()",
  "'R_Calloc' could not allocate memory (%.0f of %u bytes)"
)

# Whether an error says that time or memory ran out, which is no fault of the code that met it.
is_exhaustion <- function(e) {
  templates <- gsub("%[0-9.$]*[fsu]", "\\\\E.+\\\\Q", gettext(exhaustion_messages, domain = "R"))
  pattern <- paste0("^\\Q", templates, "\\E$", collapse = "|")
  any(grepl(pattern, conditionMessage(e), perl = TRUE, useBytes = TRUE))
}

# The value of `code`, or of `otherwise(error)`. Use it in place of `tryCatch(error = )`,
# which would swallow a time limit.
unless_error <- function(code, otherwise = function(e) NULL) {
  tryCatch(code, error = function(e) if (is_exhaustion(e)) stop(e) else otherwise(e))
}

# Evaluates code of R or of the user, and gives its conditions this package's classes.
with_context <- function(code, context) {
  withCallingHandlers(
    code,
    error = function(e) {
      if (!inherits(e, "robwald_error") && !is_exhaustion(e)) abort(context, ": ", conditionMessage(e))
    },
    warning = function(w) {
      if (!inherits(w, "robwald_warning")) {
        warn(context, ": ", conditionMessage(w))
        tryInvokeRestart("muffleWarning")
      }
    }
  )
}

muffle <- function(condition) tryInvokeRestart("muffleWarning")

# The value of a refit, or NULL if it fails. Its warnings are muffled, because the original fit has already given them.
quiet_refit <- function(code) {
  tryCatch(withCallingHandlers(code, robwald_warning = muffle), robwald_error = function(e) NULL)
}
