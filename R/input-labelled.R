# Columns that haven read from SAS, SPSS or Stata. They are handled by their
# attributes, so that the result is the same whether or not haven is loaded.

# Whether `code` compares the variable `name` with one of its missing codes, as in `age == 999`.
names_missing_code <- function(code, x, name) {
  for (comparison in calls_to(code, c("==", "!=", "%in%"))) {
    if (identical(all.vars(comparison), name) && identical(comparison[[2L]], as.symbol(name))) {
      codes <- unless_error(eval(comparison[[3L]], baseenv()))
      declared <- attributes(x)[intersect(c("na_values", "na_range"), names(attributes(x)))]
      if (length(codes) > 0L && anyNA(plain_values(`attributes<-`(codes, declared)))) {
        return(TRUE)
      }
    }
  }
  FALSE
}

# Surv() keeps the attributes of its times, but takes a missing code for a time.
without_missing_codes <- function(response) {
  for (j in seq_len(ncol(response) - 1L)) {
    declared <- attr(response, "inputAttributes")[[c("time", "time2")[j]]]
    if (any(c("na_values", "na_range") %in% names(declared))) {
      time <- unclass(response)[, j]
      attributes(time) <- declared[intersect(c("na_values", "na_range"), names(declared))]
      response[is.na(plain_values(time)), ] <- NA
    }
  }
  response
}

# A factor in the order of the codes; a code without a label stands for itself.
label_values <- function(values, labels) {
  codes <- sort(unique(values))
  text <- names(labels)[match(codes, labels)]
  text[is.na(text)] <- as.character(codes[is.na(text)])
  factor(match(values, codes), seq_along(codes), text)
}

# A group or a covariate goes by its labels, unless it is a measurement: numbers with many
# values that have no label. That is a property of the whole column, whatever rows are used.
is_measurement <- function(x) {
  values <- plain_values(x)
  labels <- attr(x, "labels", exact = TRUE)
  is.numeric(values) && (is.null(labels) || length(setdiff(values[!is.na(values)], labels)) > limits$codes)
}

# Warns of a measurement that has labelled values in the rows at `positions`.
warn_labelled_codes <- function(terms, data, positions) {
  for (name in attr(terms, "inputs")) {
    x <- eval(as.name(name), data, environment(terms))
    if (!is_labelled(x) || !is_measurement(x)) next
    labels <- attr(x, "labels", exact = TRUE)
    used <- labels[!is.na(labels) & labels %in% plain_values(x)[positions %||% TRUE]]
    if (length(used) > 0L) {
      warn(
        ticked(name), " has many values without a label, so it is taken as a number, and so ",
        plural(length(used), "is its code ", "are its codes "),
        enumerate(paste0(used, " (", quoted(names(used)), ")")),
        ". Set any code that means unknown to NA."
      )
    }
  }
}
