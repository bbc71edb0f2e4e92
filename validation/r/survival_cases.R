# Trials with a time to an event, on which the package is compared with survival.R and with survival::survfit.
# Written by a model from specs/ alone, without sight of the Python code.
#
# generated_survival() and real_survival(folder) each return a list of cases. A case holds `inputs` (a name, a plan,
# the data and, where dates are used, a cut-off) and `expected`. estimator.R, estimator_cases.R and survival.R must be
# loaded.

# ---- Building a case ----

# The standard analysis, from the survival package alone: nothing of survival.R is used.
survival_standard <- function(plan, data) {
  horizon <- plan$endpoint$day
  one_arm <- function(arm) {
    curve <- survival::survfit(survival::Surv(TIME, EVENT) ~ 1, data = data[data$ARM == arm, ])
    if (plan$endpoint$measure == "probability") {
      at_horizon <- summary(curve, times = horizon, extend = TRUE)
      # Greenwood's formula is 0 times infinity on a curve that has reached 0. Its limit is 0.
      list(mean = at_horizon$surv, error = if (at_horizon$surv == 0) 0 else at_horizon$std.err)
    } else {
      table <- summary(curve, rmean = horizon)$table
      list(mean = table[["rmean"]], error = table[["se(rmean)"]])
    }
  }
  experimental <- one_arm(plan$subjects$experimental)
  control <- one_arm(plan$subjects$control)
  list(
    standard_mean_experimental = experimental$mean,
    standard_mean_control = control$mean,
    standard_standard_error = sqrt(experimental$error^2 + control$error^2)
  )
}

# A short-term endpoint's entry in the plan.
survival_visit <- function(column, day, model) list(column = column, day = as.integer(day), model = model)

# `data` has the columns ARM, TIME and EVENT. `short_term` is a list of visits, earliest first, whose values are hidden
# for subjects not followed beyond them. A `cutoff` needs dates in RANDOMIZED.
# Only the columns that the plan uses are kept.
survival_case <- function(name, data, measure, horizon, baseline, short_term = list(), sample_size,
                          allocation = 0.5, arms = c("Active", "Control"), cutoff = NULL, window = NULL) {
  for (visit in short_term) {
    data[data$TIME <= visit$day, visit$column] <- NA
    stopifnot(!anyNA(data[data$TIME > visit$day, visit$column]))
  }
  models <- c(baseline, vapply(short_term, function(visit) visit$model, ""))
  visits <- vapply(short_term, function(visit) visit$column, "")
  covariates <- setdiff(unlist(lapply(models, model_variables)), visits)
  data$ID <- sprintf("%04d", seq_len(nrow(data)))
  randomized <- if (!is.null(cutoff)) "RANDOMIZED"
  data <- data[c("ID", "ARM", randomized, covariates, visits, "TIME", "EVENT")]

  plan <- list(
    format = 1L,
    trial = name,
    subjects = list(id = "ID", arm = "ARM", experimental = arms[1], control = arms[2]),
    endpoint = list(
      column = "TIME", type = "survival", event = "EVENT", day = as.integer(horizon), measure = measure,
      better = "higher"
    ),
    baseline = list(model = baseline),
    design = list(
      sample_size = as.integer(sample_size), allocation = allocation, alpha = 0.025, power = 0.9,
      information_fraction = 0.5
    )
  )
  if (length(short_term) > 0) plan$short_term <- short_term
  plan$subjects$randomized <- randomized
  if (!is.null(window)) plan$endpoint$window <- as.integer(window)

  expected <- c(survival_reference(plan, data, cutoff), survival_standard(plan, data))
  inputs <- list(name = name, plan = plan, data = as.list(data))
  inputs$cutoff <- cutoff
  list(inputs = inputs, expected = expected)
}

# Ends each subject's follow-up at their `limit`. An event exactly at the limit is seen.
survival_censor <- function(data, limit) {
  data$EVENT <- as.numeric(data$EVENT == 1 & data$TIME <= limit)
  data$TIME <- pmin(data$TIME, limit)
  data
}

# ---- Generated trials ----

# Subjects with their true event times, whose median is near 12, and in LIMIT a follow-up of up to 24 that is
# independent of all else. EARLY (a measurement) and LATE (binary) reflect a frailty that the covariates do not show.
survival_simulate <- function(seed, size, allocation) {
  use_seed(seed)
  active <- runif(size) < allocation
  data <- data.frame(
    ARM = ifelse(active, "Active", "Control"),
    SCORE = round(rnorm(size), 2),
    AGE = round(runif(size, 20, 80)),
    SEX = sample(c("F", "M"), size, replace = TRUE),
    SITE = sample(c("East", "North", "South"), size, replace = TRUE)
  )
  prognosis <- 0.4 * data$SCORE - 0.01 * (data$AGE - 50) + 0.2 * (data$SEX == "F") - 0.3 * (data$SITE == "South") +
    0.3 * active + rnorm(size, sd = 0.5)
  data$EARLY <- round(10 + 2 * prognosis + rnorm(size), 2)
  data$LATE <- as.numeric(prognosis + rnorm(size, sd = 0.8) > 0.2)
  data$TIME <- round(14 * exp(prognosis) * rweibull(size, shape = 1.2), 2)
  data$EVENT <- 1
  data$LIMIT <- round(runif(size, 0, 24), 2)
  data
}

# Whole-number times. Each arm is given a censoring at time 0, and both an event and a censoring at each of `days`.
survival_tie <- function(data, days) {
  data$TIME <- ceiling(data$TIME)
  data$LIMIT <- floor(data$LIMIT)
  for (arm in unique(data$ARM)) {
    rows <- which(data$ARM == arm)[seq_len(1 + 2 * length(days))]
    data$TIME[rows] <- c(1, days, days + 1)
    data$LIMIT[rows] <- c(0, days, days)
  }
  data
}

survival_undated_cases <- function() {
  generate <- function(name, seed, size, measure, ..., allocation = 0.5, alter = identity) {
    data <- alter(survival_simulate(seed, size, allocation))
    survival_case(name, survival_censor(data, data$LIMIT), measure, horizon = 12, ...,
                  allocation = allocation, sample_size = 20 * ceiling(1.4 * size / 20))
  }
  one_visit <- list(survival_visit("EARLY", 3, "EARLY + SCORE"))
  two_visits <- c(one_visit, list(survival_visit("LATE", 6, "LATE + EARLY")))
  tied <- function(data) survival_tie(data, c(3, 6, 12))
  list(
    generate("probability, no covariates, tied times", 1, 90, "probability", baseline = "1", alter = tied),
    generate("restricted mean, no covariates, tied times", 2, 100, "restricted-mean", baseline = "1", alter = tied),
    generate("probability, categorical covariates, no short-term endpoint", 3, 160, "probability",
             baseline = "SCORE + C(SITE) + C(SEX)"),
    generate("restricted mean, one short-term endpoint, an interaction, 1:2 allocation", 4, 150, "restricted-mean",
             baseline = "SCORE * C(SEX) + AGE", short_term = list(survival_visit("EARLY", 3, "EARLY + C(SITE)")),
             allocation = 0.3333),
    generate("probability, one short-term endpoint, 2:1 allocation", 5, 180, "probability",
             baseline = "SCORE + AGE", short_term = one_visit, allocation = 0.6667),
    generate("probability, two short-term endpoints, ties at the landmarks and the horizon", 6, 180, "probability",
             baseline = "SCORE + C(SEX)", short_term = two_visits, alter = tied),
    generate("restricted mean, two short-term endpoints, ties at time 0, the landmarks and the horizon", 7, 140,
             "restricted-mean", baseline = "SCORE + C(SITE)", short_term = two_visits,
             alter = function(data) survival_tie(data, c(0, 3, 6, 12))),
    generate("probability, no censoring", 8, 100, "probability",
             baseline = "SCORE + AGE", short_term = one_visit, alter = function(data) within(data, LIMIT <- Inf)),
    generate("restricted mean, no censoring before the horizon", 9, 90, "restricted-mean",
             baseline = "SCORE + AGE", alter = function(data) within(data, LIMIT <- pmax(LIMIT, 12))),
    generate("probability, no censoring between the landmarks", 10, 170, "probability",
             baseline = "SCORE", short_term = two_visits,
             alter = function(data) within(data, LIMIT[LIMIT > 3 & LIMIT <= 6] <- 24)),
    generate("restricted mean, no censoring up to the landmark in one arm", 11, 120, "restricted-mean",
             baseline = "SCORE + AGE", short_term = one_visit,
             alter = function(data) within(data, LIMIT[ARM == "Control" & LIMIT <= 3] <- 24)),
    generate("restricted mean, no event after the last landmark in one arm", 12, 120, "restricted-mean",
             baseline = "SCORE", short_term = two_visits,
             alter = function(data) within(data, TIME[ARM == "Active" & TIME > 6] <- 30))
  )
}

# Subjects whose times are whole days, with a median near 180. They entered evenly from `entry[1]` to `entry[2]` days
# before the cut-off, which is ELAPSED. LIMIT is the day of dropping out, independent of all else.
survival_simulate_days <- function(seed, size, allocation, entry) {
  data <- survival_simulate(seed, size, allocation)
  data$TIME <- pmax(1, round(15 * data$TIME))
  data$ELAPSED <- round(seq(entry[1], entry[2], length.out = size))
  data$LIMIT <- floor(rexp(size, ifelse(data$ARM == "Active", 1 / 500, 1 / 800)))
  data
}

# Each arm is given a subject who dropped out on day 100 at each of `elapsed` days before the cut-off.
survival_place_dropouts <- function(data, elapsed) {
  for (arm in unique(data$ARM)) {
    rows <- which(data$ARM == arm)[seq_along(elapsed)]
    data$ELAPSED[rows] <- elapsed
    data$TIME[rows] <- 400
    data$LIMIT[rows] <- 100
  }
  data[order(-data$ELAPSED), ]
}

# Every control has the event before day 180, and the one who lasts longest is seen to.
survival_exhaust_controls <- function(data) {
  rows <- which(data$ARM == "Control")
  data$TIME[rows] <- ceiling(160 * (1 - exp(-data$TIME[rows] / 200)))
  data$TIME[rows[1]] <- 165
  data$LIMIT[rows[1]] <- Inf
  data
}

survival_dated_cases <- function() {
  cutoff <- "2021-06-30"
  generate <- function(name, seed, size, measure, ..., allocation = 0.5, entry = c(420, 1), alter = identity) {
    data <- alter(survival_simulate_days(seed, size, allocation, entry))
    data$RANDOMIZED <- format(as.Date(cutoff) - data$ELAPSED)
    survival_case(name, survival_censor(data, pmin(data$LIMIT, data$ELAPSED)), measure, horizon = 180, ...,
                  allocation = allocation, sample_size = 20 * ceiling(1.4 * size / 20), cutoff = cutoff)
  }
  one_visit <- list(survival_visit("EARLY", 45, "EARLY + SCORE"))
  list(
    generate("dated, probability, dropout, no covariates, dropouts just due and not yet due", 21, 120, "probability",
             baseline = "1", alter = function(data) survival_place_dropouts(data, c(180, 179))),
    generate("dated, restricted mean, dropout, no covariates", 22, 110, "restricted-mean", baseline = "1"),
    generate("dated, probability, dropout, covariates and a short-term endpoint", 23, 180, "probability",
             baseline = "SCORE + C(SEX)", short_term = one_visit),
    generate("dated, restricted mean, dropout, covariates and a short-term endpoint, 2:1 allocation", 24, 160,
             "restricted-mean", baseline = "SCORE + AGE", short_term = one_visit, allocation = 0.6667),
    generate("dated, probability, dropout, covariates, a window", 25, 150, "probability", baseline = "SCORE + AGE",
             window = 30, alter = function(data) survival_place_dropouts(data, c(210, 209, 180))),
    generate("dated, probability, dropout, everyone due", 26, 130, "probability", baseline = "SCORE",
             short_term = one_visit, entry = c(600, 180)),
    generate("dated, restricted mean, dropout, an event in all who are not yet due", 27, 100, "restricted-mean",
             baseline = "SCORE + AGE", entry = c(600, 150),
             alter = function(data) within(data, {
               TIME[ELAPSED < 180] <- pmin(TIME[ELAPSED < 180], 140)
               LIMIT[ELAPSED < 180] <- Inf
             })),
    generate("dated, restricted mean, dropout, one curve reaches zero", 28, 120, "restricted-mean",
             baseline = "SCORE", short_term = one_visit, alter = survival_exhaust_controls),
    generate("dated, probability, dropout, one curve reaches zero", 29, 110, "probability", baseline = "1",
             alter = survival_exhaust_controls)
  )
}

generated_survival <- function() c(survival_undated_cases(), survival_dated_cases())

# ---- Real trials ----

# An imitated interim on day `interim`, of a trial whose subjects enter at random over `recruitment` days.
survival_interim <- function(data, seed, recruitment, interim) {
  use_seed(seed)
  entry <- sample(recruitment, nrow(data), replace = TRUE)
  survival_censor(data, interim - entry)[entry < interim, ]
}

# Colon cancer, levamisole with fluorouracil against observation. The event is death, and the short-term endpoint is
# recurrence within the first year.
survival_colon_case <- function() {
  colon <- survival::colon[survival::colon$rx != "Lev", ]
  death <- colon[colon$etype == 2, ]
  recurred <- colon$id[colon$etype == 1 & colon$status == 1 & colon$time <= 365]
  data <- data.frame(
    ARM = ifelse(death$rx == "Obs", "Observation", "Chemotherapy"), death[c("age", "node4", "obstruct")],
    RECURRED = as.numeric(death$id %in% recurred), TIME = death$time, EVENT = death$status
  )
  survival_case("colon, restricted mean to three years, recurrence by one year",
                survival_interim(data, 1, recruitment = 1800, interim = 1600), "restricted-mean", horizon = 1095,
                baseline = "age + node4 + obstruct",
                short_term = list(survival_visit("RECURRED", 365, "RECURRED + age + node4")),
                sample_size = nrow(data), arms = c("Chemotherapy", "Observation"))
}

# Primary biliary cirrhosis, penicillamine against placebo. The event is death or a transplant, and the short-term
# endpoints are the latest bilirubin by days 400 and 800.
survival_liver_case <- function() {
  pbc <- survival::pbc[!is.na(survival::pbc$trt), ]
  visits <- survival::pbcseq[order(-survival::pbcseq$day), ]
  bilirubin_by <- function(day) {
    seen <- visits[visits$day <= day, ]
    seen$bili[match(pbc$id, seen$id)]
  }
  data <- data.frame(
    ARM = ifelse(pbc$trt == 1, "Penicillamine", "Placebo"), age = round(pbc$age, 2), pbc[c("bili", "albumin")],
    BILI400 = bilirubin_by(400), BILI800 = bilirubin_by(800), TIME = pbc$time, EVENT = as.numeric(pbc$status > 0)
  )
  survival_case("pbc, probability at four years, bilirubin at two landmarks",
                survival_interim(data, 2, recruitment = 3000, interim = 2800), "probability", horizon = 1461,
                baseline = "log(bili) + albumin + age",
                short_term = list(survival_visit("BILI400", 400, "log(BILI400) + albumin"),
                                  survival_visit("BILI800", 800, "log(BILI800) + albumin")),
                sample_size = nrow(data), arms = c("Penicillamine", "Placebo"))
}

# The Veterans' Administration lung cancer trial. The event is death.
survival_lung_case <- function() {
  veteran <- survival::veteran
  data <- data.frame(
    ARM = ifelse(veteran$trt == 2, "Test", "Standard"), karno = veteran$karno,
    celltype = as.character(veteran$celltype), TIME = veteran$time, EVENT = veteran$status
  )
  survival_case("veteran, restricted mean to 180 days",
                survival_interim(data, 3, recruitment = 540, interim = 500), "restricted-mean", horizon = 180,
                baseline = "karno + C(celltype)", sample_size = nrow(data), arms = c("Test", "Standard"))
}

# ACTG 175, zidovudine with didanosine against zidovudine alone. The event is the trial's composite of a fall in the
# CD4 count, AIDS and death. The short-term endpoint is the CD4 count at week 20.
survival_hiv_case <- function(actg) {
  actg <- actg[actg$arms %in% 0:1, ]
  data <- data.frame(
    ARM = ifelse(actg$arms == 1, "Combination", "Zidovudine"), actg[c("cd40", "age", "strat", "cd420")],
    TIME = actg$days, EVENT = actg$cens
  )
  survival_case("ACTG175, probability at two years, CD4 count at week 20",
                survival_interim(data, 175, recruitment = 1500, interim = 1200), "probability", horizon = 730,
                baseline = "sqrt(cd40) + age + C(strat)",
                short_term = list(survival_visit("cd420", 140, "sqrt(cd420) + sqrt(cd40) + C(strat)")),
                sample_size = nrow(data), arms = c("Combination", "Zidovudine"))
}

real_survival <- function(folder) {
  actg <- read.csv(file.path(folder, "data", "ACTG175.csv"))
  list(survival_colon_case(), survival_liver_case(), survival_lung_case(), survival_hiv_case(actg))
}
