# Ordinary Cox models of the survival package's data, as calls that coxph() and robcoxph() both take.
progression <- transform(survival::mgus2,
  time = ifelse(pstat == 1, ptime, futime), cause = factor(ifelse(pstat == 1, 1, 2 * death), 0:2)
)
subdistribution <- survival::finegray(Surv(time, cause) ~ id + sex + age, progression, etype = "1")

cox_models <- alist(
  coxph(Surv(time, status) ~ age + sex + ph.ecog, lung),
  coxph(Surv(time, status) ~ ph.karno + pat.karno + meal.cal + wt.loss, lung, na.action = na.exclude),
  coxph(Surv(time, status) ~ age * sex, lung, ties = "breslow", robust = TRUE),
  coxph(Surv(ceiling(time / 30), status) ~ sex + age, lung, weights = age / 60),
  coxph(Surv(ceiling(time / 30), status) ~ sex + age, lung, weights = 1 + age %% 3, ties = "breslow"),
  coxph(Surv(time, status) ~ sex + offset(age / 50), lung),
  coxph(Surv(time, status) ~ sex + age + strata(inst), lung),
  coxph(Surv(time, status) ~ sex + age + cluster(inst), lung),
  coxph(Surv(time, status) ~ 0 + factor(sex) + poly(age, 2), lung),
  coxph(Surv(time, status) ~ trt + karno + strata(celltype), veteran),
  coxph(Surv(time, status) ~ ., veteran),
  coxph(Surv(time, status) ~ sex + age, kidney),
  coxph(Surv(time, status) ~ sex + age + disease, kidney, id = id),
  coxph(Surv(start, stop, event) ~ age + transplant, heart, id = id),
  coxph(Surv(start, stop, event) ~ (age + surgery) * transplant + cluster(id), heart),
  coxph(Surv(futime, fustat) ~ age + rx, ovarian),
  coxph(Surv(time, status) ~ x, aml),
  coxph(Surv(time, status == 2) ~ age + edema + log(bili) + log(protime) + log(albumin), pbc),
  coxph(Surv(time, status == 2) ~ trt + age + bili + copper, pbc),
  coxph(Surv(time, status) ~ rx + nodes + strata(etype) + cluster(id), colon),
  coxph(Surv(time, status) ~ rx + sex + age + obstruct + node4, colon, subset = etype == 2),
  coxph(Surv(tstart, tstop, status) ~ treat + age + inherit, cgd, id = id),
  coxph(Surv(tstart, tstop, status) ~ treat + age + strata(enum), cgd, id = id, ties = "breslow"),
  coxph(Surv(stop, event) ~ rx + size + number + strata(enum) + cluster(id), bladder),
  coxph(Surv(start, stop, event) ~ rx + size + number + cluster(id), bladder2),
  coxph(Surv(time, status) ~ rx + cluster(litter), rats, subset = sex == "f"),
  coxph(Surv(time, status) ~ rx + strata(litter), rats),
  coxph(Surv(futime, status) ~ trt * type + risk + cluster(id), retinopathy),
  coxph(Surv(time, status) ~ trt + strata(id), diabetic),
  coxph(Surv(futime, death) ~ age + sex + log(kappa) + log(lambda), flchain),
  coxph(Surv(age - 70, age - 70 + (futime + 1) / 365, death) ~ sex + flc.grp, flchain),
  coxph(Surv(futime, death) ~ age + sex + hgb + creat + mspike, mgus2),
  coxph(Surv(time, cause == 1) ~ age + sex + mspike, progression),
  coxph(Surv(fgstart, fgstop, fgstatus) ~ sex + age, subdistribution, weights = fgwt, id = id),
  coxph(Surv(entry, futime, death) ~ year, survival::myeloma),
  coxph(Surv(futime, death) ~ trt + sex, myeloid),
  coxph(Surv(futime, status) ~ age + male + bmi, nafld1),
  coxph(Surv(edrel, rel) ~ factor(histol) + factor(stage) + age, nwtco),
  coxph(Surv(rfstime, status) ~ hormon + age + size + grade + nodes + pgr, gbsg),
  coxph(Surv(dtime, death) ~ hormon + age + size + log(1 + nodes) + chemo, rotterdam),
  coxph(Surv(time, status) ~ age + t5, stanford2),
  coxph(Surv(futime, status) ~ trt + log(bili) + stage, udca1)
)

robust_form <- function(call, ...) as.call(c(quote(robcoxph), as.list(call)[-1L], list(...)))
