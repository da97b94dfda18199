#' @rdname autoplot.robwald
#' @exportS3Method ggplot2::autolayer
autolayer.mdpde <- function(object, labels = NULL, by = NULL, ...) {
  object <- current_format(object)
  survival_layer(object, if (!is.null(by)) read_arms(object, by), labels, list(...))
}

#' @rdname autoplot.robwald
#' @exportS3Method ggplot2::autolayer
autolayer.robsurvreg <- function(object, labels = NULL, by = NULL, ...) {
  object <- current_format(object)
  survival_layer(object, read_arms(object, by), labels, list(...))
}

#' @exportS3Method ggplot2::autolayer
autolayer.robcoxph <- autolayer.robsurvreg

# A fit's curves, of its groups or of `arms`, as a layer. Without `labels` they take those of the plot's strata.
survival_layer <- function(fit, arms, labels, given) {
  curves <- fitted_curves(fit, arms = arms)
  if (!is.null(labels) && length(labels) != nlevels(curves$group)) refuse_value(labels, "labels", "one for each group")
  variable <- arms$variable %||% fit$sample$variable
  values <- levels(arms$arm %||% fit$sample$group)
  # survfit() names a labelled group by its code.
  codes <- attr(fit$model, "labels")[[variable %||% ""]][values]
  if (length(codes) > 0L && !anyNA(codes)) {
    values <- as.character(codes)
    levels(curves$group) <- paste0(variable, "=", values)
  }
  labelled <- function(shown) {
    levels(curves$group) <- labels %||% strata_shown(shown, levels(curves$group), variable, values)
    curves
  }
  defaults <- list(
    mapping = map_columns(x = "time", y = "survival", colour = "group", group = "group"),
    data = labelled, inherit.aes = FALSE, show.legend = FALSE, linetype = "dashed"
  )
  geom <- if (has_steps(fit)) ggplot2::geom_step else ggplot2::geom_line
  do.call(geom, c(defaults[setdiff(names(defaults), names(given))], given))
}

# The names that a plot of survminer, whose data are `shown`, gives to curves with the `labels` of survfit(). Its
# data have the strata as they are named and, mostly, the `values` of the `variable` in a column of its own.
strata_shown <- function(shown, labels, variable, values) {
  strata <- if (is.data.frame(shown)) shown[["strata"]]
  if (nlevels(strata) != length(labels) || all(labels %in% levels(strata))) {
    return(labels)
  }
  rows <- match(values, as.character(shown[[variable %||% ""]]))
  if (all(length(rows) > 0L, !anyNA(rows))) {
    return(as.character(strata[rows]))
  }
  # Another factor is the variable of a plot of other groups.
  others <- names(Filter(is.factor, shown[names(shown) != "strata"]))
  if (length(others) > 0L && !any(variable %in% c("group", others))) labels else levels(strata)
}
