# The level of robsurvdiff() and of the log-rank test on the survival package's data, with each
# set's group labels permuted at random. The target is the log-rank test's own distance from 5%,
# and three Monte Carlo errors.

count <- if (quick) trials else trials %/% 2L
set <- function(data, time, status, arm) {
  na.omit(eval(substitute(data.frame(time = time, status = status, arm = arm)), data))
}
sets <- list(
  aml = set(aml, time, status, x),
  bladder = set(bladder[bladder$enum == 1, ], stop, event, rx),
  capacitor = set(capacitor, time, status, temperature),
  cgd = set(cgd[cgd$enum == 1, ], tstop, status, treat),
  colon = set(colon[colon$etype == 2, ], time, status, rx),
  diabetic = set(diabetic, time, status, trt),
  flchain = set(flchain[flchain$futime > 0, ], futime, death, mgus),
  gbsg = set(gbsg, rfstime, status, hormon),
  ifluid = set(ifluid, time, 1, voltage),
  imotor = set(imotor, time, status, temp),
  jasa = set(jasa[jasa$futime > 0, ], futime, fustat, surgery),
  kidney = set(kidney, time, status, sex),
  lung = set(lung, time, status, sex),
  mgus = set(mgus, futime, death, sex),
  mgus2 = set(mgus2, futime, death, sex),
  myeloid = set(myeloid, futime, death, trt),
  nwtco = set(nwtco, edrel, rel, histol),
  ovarian = set(ovarian, futime, fustat, rx),
  pbc = set(pbc, time, status == 2, trt),
  rats = set(rats, time, status, rx),
  rotterdam = set(rotterdam, dtime, death, hormon),
  stanford2 = set(stanford2, time, status, age > 45),
  udca = set(udca1, futime, status, trt),
  veteran = set(veteran, time, status, celltype)
)

if (quick) sets <- sets[c("kidney", "veteran")]

do.call(rbind, Map(names(sets), sets, f = function(name, data) {
  p <- replicate(count, {
    data$arm <- sample(data$arm)
    test <- suppressWarnings(robsurvdiff(by_arm, data, alpha = 0.5, conf.int = FALSE))
    c(test$logrank$p.value, test$table$p.value)
  })
  level <- rowMeans(p <= 0.05)
  allowed <- abs(level[1L] - 0.05) + 3 * sqrt(0.05 * 0.95 / count)
  bounds <- round(pmax(0.05 + c(-1, 1) * allowed, 0), 4L)
  rate(name, c("log-rank", "alpha = 0.5"), level, 0, c(NA, bounds[1L]), c(NA, bounds[2L]), count)
}))
