# A true time ratio at the non-inferiority margin of 0.8, when events are found at visits. How often robsurvdiff()
# declares non-inferiority, one-sided at 2.5%, and how often without a warning that the ratio cannot be tested.
# nolint start: object_usage_linter.

count <- if (quick) 20L else 2000L
alpha <- c(0.5, 1)
options_before <- options(robwald.muffle = c("robwald_unreliable", "robwald_crossing"), robwald.threads = 1)

# Arms of 300, with times in weeks and a control median of 13. Each visit is up to `window` weeks off its date.
at_margin <- function(label, every, window = 0, median = 13, cured = 0) {
  runs <- replicate(count, simplify = "array", {
    arm <- rep(0:1, each = 300L)
    life <- 0.8^arm * median * rweibull(600L, 1.2) / qweibull(0.5, 1.2)
    if (every > 0) life <- every * ceiling(life / every) + runif(600L, -window, window)
    life[runif(600L) < cured] <- Inf
    end <- runif(600L, 52, 104)
    data <- data.frame(time = pmin(life, end), status = life <= end, arm)
    test <- robsurvdiff(by_arm, data, alpha = alpha, ratio = 0.8, alternative = "greater", conf.int = FALSE)
    declared <- test$table$p.value <= 0.025
    cbind(declared, declared & length(test$doubts) == 0L, length(test$doubts) > 0L)
  })
  columns <- rep(c("non-inferior", "and no warning", "warns"), each = 2L)
  high <- rep(c(NA, 0.05, if (every == 0 && cured == 0) 0.05 else NA), each = 2L)
  rate(paste0(label, "; alpha = ", alpha), columns, c(rowMeans(runs, dims = 2L)), 0L, NA, high, count)
}

results <- rbind(
  at_margin("exact times", 0),
  do.call(rbind, lapply(c(6, 8, 12), function(every) {
    label <- paste("visits every", every, "weeks")
    rbind(at_margin(label, every), at_margin(paste(label, "within a week"), every, 1))
  })),
  at_margin("visits every 12 weeks within two", 12, 2),
  at_margin("visits every 12 weeks within a week, median 39", 12, 1, 39),
  at_margin("exact times, 30% never fail", 0, cured = 0.3)
)
options(options_before)
results
# nolint end
