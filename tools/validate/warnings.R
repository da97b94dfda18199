# The share of the survival package's data sets on which each warning fires, at alpha = 0.5.
# nolint start: object_usage_linter.

# The data, the response, the groups, and the other covariates of a regression.
sets <- list(
  list(aml, "time, status", "x", NULL),
  list(subset(bladder, enum == 1), "stop, event", "rx", c("size", "number")),
  list(subset(cgd, enum == 1), "tstop, status", "treat", c("age", "sex")),
  list(subset(colon, etype == 2), "time, status", "rx", c("age", "node4")),
  list(subset(diabetic, eye == "left"), "time, status", "trt", c("age", "risk")),
  list(subset(flchain, futime > 0), "futime, death", "sex", "age"),
  list(gbsg, "rfstime, status", "hormon", c("age", "grade")),
  list(kidney[!duplicated(kidney$id), ], "time, status", "sex", "age"),
  list(lung, "time, status", "sex", c("age", "ph.ecog")),
  list(mgus, "futime, death", "sex", "age"),
  list(mgus2, "futime, death", "sex", c("age", "hgb")),
  list(myeloid, "futime, death", "trt", "sex"),
  list(nafld1, "futime, status", "male", "age"),
  list(nwtco, "edrel, rel", "histol", c("age", "stage")),
  list(ovarian, "futime, fustat", "rx", "age"),
  list(pbc, "time, status == 2", "trt", c("age", "log(bili)")),
  list(subset(rats, sex == "f"), "time, status", "rx", NULL),
  list(rotterdam, "dtime, death", "hormon", c("age", "size")),
  list(udca1, "futime, status", "trt", "stage"),
  list(veteran, "time, status", "trt", c("karno", "celltype"))
)
classes <- c("short_followup", "heavy_weight", "falling_hazard", "unequal_followup", "branch", "few_events", "leverage")

model <- function(set, terms = NULL) reformulate(c(set[[3L]], terms), paste0("Surv(", set[[2L]], ")"))
analyses <- list(
  km = function(set) robwald(model(set), set[[1L]], alpha = 0.5, method = "km"),
  conditional = function(set) robwald(model(set), set[[1L]], alpha = 0.5, method = "conditional"),
  regression = function(set) robsurvreg(model(set, set[[4L]]), set[[1L]])
)

fired <- do.call(rbind, lapply(names(analyses), function(name) {
  fired <- vapply(sets, FUN.VALUE = logical(length(classes) + 1L), function(set) {
    result <- tryCatch(suppressWarnings(analyses[[name]](set)), robwald_no_estimate = function(e) NULL)
    found <- vapply(result$doubts, `[[`, "", "class")
    c(paste0("robwald_", classes) %in% found, length(found) > 0L) | if (is.null(result)) NA else FALSE
  })
  rate(c(classes, "any"), name, rowMeans(fired, na.rm = TRUE), rowSums(is.na(fired)), count = length(sets))
}))

# What robsurvdiff() says of the first and the last group of each.
said <- vapply(sets, FUN.VALUE = logical(5L), function(set) {
  data <- set[[1L]]
  groups <- levels(factor(data[[set[[3L]]]]))
  data <- data[data[[set[[3L]]]] %in% groups[c(1L, length(groups))], ]
  test <- suppressWarnings(robsurvdiff(model(set), data, alpha = c(0.5, 1)))
  text <- gsub(" +", " ", paste(capture.output(test), collapse = " "))
  notes <- vapply(c("tied or clumped", "curves level off", "no protection"), grepl, NA, text)
  c(any(test$table$p.value <= 0.05), length(test$crossing) > 0L, notes)
})
labels <- c("significant", "crossing", "note on clumped times", "note on a plateau", "note on short follow-up")
rbind(fired, rate(paste("direction:", labels), "share", rowMeans(said), 0L, count = length(sets)))
# nolint end
