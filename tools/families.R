# Fits every family, with and without a cure fraction, to each right-censored data set of the
# survival package. It lists the fits that have no estimate, with the reason, and fails if optim()
# finds a higher likelihood than a fit at alpha = 0 has. Rscript tools/families.R

suppressPackageStartupMessages(library(robwald))
source("tests/testthat/helper-likelihood.R")
set.seed(1)

set <- function(data, time, status) {
  data <- na.omit(eval(substitute(data.frame(time = as.double(time), status = status)), data))
  data[data$time > 0, ]
}
sets <- list(
  aml = set(aml, time, status), bladder = set(bladder[bladder$enum == 1, ], stop, event),
  capacitor = set(capacitor, time, status), cgd = set(cgd[cgd$enum == 1, ], tstop, status),
  colon_death = set(colon[colon$etype == 2, ], time, status), colon = set(colon[colon$etype == 1, ], time, status),
  diabetic = set(diabetic, time, status), flchain = set(flchain, futime, death), gbsg = set(gbsg, rfstime, status),
  genfan = set(genfan, hours, status), ifluid = set(ifluid, time, 1), imotor = set(imotor, time, status),
  jasa = set(jasa, futime, fustat), kidney = set(kidney, time, status), lung = set(lung, time, status == 2),
  mgus = set(mgus, futime, death), mgus2 = set(mgus2, futime, death), myeloid = set(myeloid, futime, death),
  myeloma = set(survival::myeloma[survival::myeloma$entry == 0, ], futime, death), nafld1 = set(nafld1, futime, status),
  nwtco = set(nwtco, edrel, rel), ovarian = set(ovarian, futime, fustat), pbc = set(pbc, time, status == 2),
  rats = set(rats, time, status), rats2 = set(rats2[rats2$time1 == 60, ], time2 - time1, status),
  retinopathy = set(retinopathy, futime, status), rhDNase = with(rhDNase[!duplicated(rhDNase$id), ], {
    data.frame(time = ifelse(is.na(ivstart), as.double(end.dt - entry.dt), ivstart), status = !is.na(ivstart))
  }),
  rotterdam = set(rotterdam, dtime, death), stanford2 = set(stanford2, time, status),
  transplant = set(transplant, futime, event == "ltx"), udca = set(udca1, futime, status),
  valve_seats = set(valveSeat[!duplicated(valveSeat$id), ], time, status), veteran = set(veteran, time, status)
)

# The highest likelihood that optim() finds from the fit, if there is one, and from scattered starts.
# Tied rows are counted once, and weighted.
peer_likelihood <- function(data, dist, cure, fit) {
  data <- aggregate(list(count = data$time), data, length)
  upper <- ifelse(data$status == 1, data$time, Inf)
  rows <- function(theta) data$count * naive_likelihood(theta, dist, data$time, upper, cure = cure)
  size <- switch(dist, exponential = 1L, gengamma = 3L, 2L) + cure
  centre <- c(log(median(data$time)), numeric(size - 1L))
  starts <- c(replicate(4L, centre + rnorm(size), simplify = FALSE), if (!is.character(fit)) list(unname(coef(fit))))
  naive_maximum(rows, starts)
}

judge <- function(name, dist, cure) {
  data <- sets[[name]][sets[[name]]$time > 0, ]
  fits <- lapply(c(0, 0.5), function(alpha) {
    fit <- function() robsurvreg(Surv(time, status) ~ 1, data, alpha, if (cure) cure_dist(dist) else dist)
    tryCatch(suppressWarnings(fit()), robwald_no_estimate = conditionMessage)
  })
  peer <- peer_likelihood(data, dist, cure, fits[[1L]])
  reasons <- vapply(fits, function(fit) if (is.character(fit)) sub(".*?: (.*?)[.] .*", "\\1", fit) else "", "")
  data.frame(
    name, dist, cure, at_0 = reasons[1L], at_0.5 = reasons[2L], optim = toString(round(peer$estimate, 1L)),
    gain = if (is.character(fits[[1L]])) NA else peer$value - c(logLik(fits[[1L]]))
  )
}

cases <- expand.grid(dist = names(naive_families), cure = c(FALSE, TRUE), name = names(sets), stringsAsFactors = FALSE)
found <- do.call(rbind, Map(judge, cases$name, cases$dist, cases$cure))
options(width = 250L)
print(found[nzchar(found$at_0) | nzchar(found$at_0.5), names(found) != "gain"], row.names = FALSE, right = FALSE)
cat(sprintf(
  "\n%d data sets, %d models: %d have an estimate at alpha = 0, and %d at 0.5.\n",
  length(sets), nrow(found), sum(!nzchar(found$at_0)), sum(!nzchar(found$at_0.5))
))
beaten <- found[which(found$gain > 1e-4), ]
if (nrow(beaten) > 0L) {
  print(beaten, row.names = FALSE)
  stop("optim() finds a higher likelihood for these.")
}
