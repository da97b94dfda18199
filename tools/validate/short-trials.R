# Long survivors under follow-up as short as real trials have: how often robsurvdiff() rejects, and how often its
# printed result says that alpha gives no protection against them.
# nolint start: object_usage_linter.

count <- if (quick) 20L else 2000L
# A print costs several tests, so the note is looked for in fewer trials.
printed <- if (quick) 2L else 200L
alpha <- c(0.5, 1)
options_before <- options(robwald.muffle = "robwald_crossing", robwald.threads = 1)

followed <- function(label, n, ratio, share, from, to) {
  test <- function() {
    arm <- rep(0:1, each = n)
    life <- ifelse(arm == 0L & runif(2L * n) < share, runif(2L * n, 6, 12), ratio^arm * rweibull(2L * n, 1.5))
    end <- runif(2L * n, from, to)
    robsurvdiff(by_arm, data.frame(time = pmin(life, end), status = life <= end, arm), alpha = alpha, conf.int = FALSE)
  }
  p <- replicate(count, with(test(), c(logrank$p.value, table$p.value)))
  noted <- replicate(printed, any(grepl("Follow-up (median", capture.output(test()), fixed = TRUE)))
  label <- paste0(label, "; follow-up of ", from, " to ", to)
  rbind(
    rate(label, c("log-rank", paste("alpha =", alpha)), rowMeans(p <= 0.05), 0L, count = count),
    rate(label, "noted", mean(noted), 0L, count = printed)
  )
}

designs <- function(...) do.call(rbind, Map(followed, ..., from = c(4, 2, 1), to = c(6, 4, 2), USE.NAMES = FALSE))
results <- rbind(
  designs("no effect, 200 each, 10% outliers in one arm", 200L, 1, 0.1),
  designs("time ratio 1.35, 100 each, 5% outliers among controls", 100L, 1.35, 0.05)
)
options(options_before)
results
# nolint end
