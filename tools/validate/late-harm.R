# How often a Cox model shows that a hazard ratio is below the margin of 1.25, one-sided at 2.5%. Under late harm the
# treated hazard doubles at the time that puts the limit of the ordinary estimate at the margin.
# nolint start: object_usage_linter.

count <- if (quick) 25L else 2000L
alpha <- c(0, 0.5, 1)
options_before <- options(robwald.muffle = c("robwald_unreliable", "robwald_crossing"), robwald.threads = 1)

# The controls have a hazard of 1, and all are followed until `end`.
trial <- function(life, change, end) {
  arm <- rep(0:1, each = length(life) / 2)
  life <- ifelse(arm == 1 & life > change, (life + change) / 2, life)
  data.frame(time = pmin(life, end), status = life <= end, arm)
}

harmful_from <- function(end) {
  life <- rep(qexp(ppoints(20000L)), 2L)
  uniroot(function(change) coef(coxph(by_arm, trial(life, change, end))) - log(1.25), c(0, end))$root
}

non_inferior <- function(label, n, end, change = harmful_from(end), most = 0.035) {
  runs <- replicate(count, simplify = "array", {
    fit <- robcoxph(by_arm, trial(rexp(n), change, end), alpha = 0)
    test <- robwald(fit, c(arm = log(1.25)), "less", alpha = alpha)
    shown <- test$table$p.value <= 0.025
    cbind(shown, shown & !alpha %in% unlist(lapply(test$doubts, `[[`, "alpha")))
  })
  columns <- rep(c("non-inferior", "and no warning"), each = length(alpha))
  high <- rep(c(NA, most), each = length(alpha))
  rate(paste0(label, "; alpha = ", alpha), columns, c(rowMeans(runs, dims = 2L)), 0L, NA, high, count)
}

results <- rbind(
  non_inferior("late harm, 600 patients, 63% of controls fail", 600L, 1),
  non_inferior("late harm, 600 patients, 95% of controls fail", 600L, 3),
  non_inferior("equal arms, 600 patients, 95% fail", 600L, 3, Inf, NA)
)
options(options_before)
results
# nolint end
