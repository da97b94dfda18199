# A trial in which nobody stands apart and nothing has an effect. Its rows are in the order of their times.
plain_trial <- function(n) {
  x <- stats::qunif(rank((seq_len(n) * 0.618) %% 1) / (n + 1), 40, 80)
  data.frame(time = round(100 + 10 * seq_len(n)), status = 1, arm = rep_len(c(0, 1, 1, 0), n), x = round(x, 1L))
}

# The same with other values in some rows.
planted_trial <- function(n, rows, ...) {
  data <- plain_trial(n)
  data[rows, ...names()] <- list(...)
  data
}

expect_says <- function(text, ...) testthat::expect_match(text, paste0(...), fixed = TRUE, all = FALSE)

# The hazard ratio of a coxph() fit's first term with its interval, as a sentence gives them.
ratio_text <- function(fit, level = 0.95) {
  ratios <- summary(fit, conf.int = level)$conf.int[1L, ]
  sprintf("%.2f (%.2f to %.2f)", ratios[[1L]], ratios[[3L]], ratios[[4L]])
}

p_text <- function(p) if (p < 1e-4) "p < 0.0001" else paste("p =", formatC(p, 2L, format = "fg", flag = "#"))

first_p <- function(fit) stats::coef(summary(fit))[1L, "Pr(>|z|)"]
