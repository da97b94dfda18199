# How often the warning about extreme covariates is raised: for correct models of real skewed covariates, where it
# should be rare, and for codes of missing data in a few rows, where it should be the rule. Each trial takes its
# covariate from a data set of the survival package, and draws lifetimes from a model that is linear in it.
# nolint start: object_usage_linter.

count <- if (quick) 4L else 200L
options_before <- options(robwald.muffle = "robwald_unreliable", robwald.threads = 1)

# In turn 100 and up to 600 of the `values`. The hazard ratio is 1.35 for their standard deviation, and 0.74 for an arm.
draw <- function(values, trial) {
  values <- values[!is.na(values)]
  x <- sample(values, min(if (trial %% 2L == 0L) 100L else 600L, length(values)))
  arm <- rep_len(0:1, length(x))
  life <- rexp(length(x)) / exp(0.3 * (x - median(values)) / sd(values) - 0.3 * arm)
  end <- runif(length(x), 0.3, 3)
  data.frame(time = pmin(life, end), status = life <= end, arm, x)
}

fitters <- list(Cox = robcoxph, Weibull = robsurvreg)

# For each model, whether its test of `x` has that warning at alpha = 0 or 0.5, and whether its test of the arm has any.
outcomes <- function(data) {
  vapply(fitters, FUN.VALUE = logical(2L), function(fitter) {
    doubts <- tryCatch(robwald_no_estimate = function(e) NULL, {
      fit <- fitter(Surv(time, status) ~ arm + x, data, alpha = 0)
      c(fit$doubts, update(fit, alpha = 0.5)$doubts)
    })
    extreme <- vapply(doubts, function(doubt) doubt$class == "robwald_leverage", NA)
    on_arm <- vapply(doubts, function(doubt) is.null(doubt$terms) || "arm" %in% doubt$terms, NA)
    if (is.null(doubts)) c(NA, NA) else c(any(extreme), any(on_arm))
  })
}

columns <- paste0(rep(names(fitters), each = 2L), c(": warns", ": any warning on the arm"))

design <- function(label, values, change = identity) {
  runs <- vapply(seq_len(count), function(trial) c(outcomes(change(draw(values, trial)))), logical(4L))
  rate(label, columns, rowMeans(runs, na.rm = TRUE), rowSums(is.na(runs)), count = count)
}

# The `designs` of one kind, and their mean with its target.
with_mean <- function(kind, designs, low = NA, high = NA) {
  rows <- do.call(rbind, unname(designs))
  rows$design <- paste0(kind, ": ", rows$design)
  total <- function(column) rowSums(matrix(rows[[column]], length(columns)))
  rbind(rows, rate(
    paste0(kind, ": all"), columns, total("rejection") / length(designs), total("failed"), c(low, NA), c(high, NA),
    count * length(designs)
  ))
}

deaths <- subset(colon, etype == 2)
skewed <- alist(
  pbc$bili, pbc$copper, pbc$alk.phos, pbc$chol, pbc$trig, pbc$protime, deaths$nodes, gbsg$nodes, gbsg$pgr, gbsg$er,
  flchain$kappa, flchain$creatinine, mgus2$creat, veteran$diagtime
)
correct <- lapply(skewed, function(code) design(sub("deaths", "colon", deparse(code)), eval(code)))

coded <- function(name, values, code, share = NULL) {
  label <- paste(name, "is", code, "in", if (is.null(share)) "3 rows" else paste0(100 * share, "% of rows"))
  design(label, values, function(data) {
    replace(data, "x", replace(data$x, seq_len(if (is.null(share)) 3L else share * nrow(data)), code))
  })
}
miscoded <- list(
  coded("lung$ph.ecog", lung$ph.ecog, 99), coded("lung$ph.ecog", lung$ph.ecog, 9), coded("lung$sex", lung$sex, 99),
  coded("lung$ph.karno", lung$ph.karno, 999), coded("lung$age", lung$age, 999), coded("lung$age", lung$age, -99),
  coded("lung$age", lung$age, 999, 0.1), coded("pbc$albumin", pbc$albumin, 99), coded("pbc$bili", pbc$bili, 99),
  coded("colon$nodes", deaths$nodes, 99), coded("mgus2$hgb", mgus2$hgb, 99, 0.05)
)

options(options_before)
rbind(with_mean("correct", correct, high = 0.1), with_mean("coded", miscoded, low = 0.9))
# nolint end
