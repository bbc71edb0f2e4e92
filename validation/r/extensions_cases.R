# Trials on which the package is compared with the reference in extensions.R. It uses estimator_cases.R too.
# Written by a model from specs/ alone, without sight of the Python code.
#
# generated_extensions() and real_extensions(folder) each return a list of cases. A case holds `inputs` (a name, a
# group, a plan, the data and, where dates are used, a cut-off) and `expected` (the reference's results).

# ---- Building a case ----

extension_cutoff <- function() "2021-06-30"

# `data` has the arm in ARM, the primary endpoint in Y, and NA for what is not observed. `short_term` maps each
# short-term column to its model, earliest first. `follow_up` has a model for each step, or NA for none.
# `days` and `windows` have an entry for each endpoint, and need dates in RANDOMIZED.
# Only the columns that the plan uses are kept.
extension_case <- function(name, group, data, type, baseline, short_term = character(), missing = NULL,
                           estimator = NULL, follow_up = character(), days = NULL, windows = NULL,
                           sample_size = 20 * ceiling(1.4 * nrow(data) / 20), better = "higher", allocation = 0.5,
                           arms = c("Active", "Control")) {
  columns <- c(names(short_term), "Y")
  steps <- lapply(unname(c(baseline, short_term)), function(model) list(model = model))
  for (k in which(!is.na(follow_up))) steps[[k]]$follow_up <- follow_up[k]
  endpoints <- lapply(columns, function(column) list(column = column))
  for (k in seq_along(days)) endpoints[[k]]$day <- as.integer(days[k])
  for (k in seq_along(windows)) endpoints[[k]]$window <- as.integer(windows[k])
  plan <- list(
    format = 1L,
    trial = name,
    subjects = list(id = "ID", arm = "ARM", experimental = arms[1], control = arms[2]),
    endpoint = c(endpoints[[length(columns)]], list(type = type, better = better)),
    baseline = steps[[1]],
    design = list(
      sample_size = as.integer(sample_size), allocation = allocation, alpha = 0.025, power = 0.9,
      information_fraction = 0.5
    )
  )
  if (length(short_term) > 0) plan$short_term <- Map(c, endpoints[-length(columns)], steps[-1])
  plan$missing <- missing
  plan$estimator <- estimator
  cutoff <- if (!is.null(days)) extension_cutoff()
  if (!is.null(cutoff)) plan$subjects$randomized <- "RANDOMIZED"

  covariates <- setdiff(c(unlist(lapply(unlist(steps), model_variables)), unlist(estimator$strata)), columns)
  data$ID <- sprintf("%04d", seq_len(nrow(data)))
  data <- data[c("ID", "ARM", plan$subjects$randomized, covariates, columns)]

  expected <- extension_reference(plan, data, cutoff)
  stopifnot(all(expected$smallest_probability > 0.02))
  expected$smallest_probability <- NULL
  inputs <- list(name = name, group = group, plan = plan, data = as.list(data))
  inputs$cutoff <- cutoff
  list(inputs = inputs, expected = expected)
}

# ---- Hiding values ----

# Hides the later endpoints of the last rows. `waiting` counts the subjects at stage 0, 1, ..., K.
hide_by_entry <- function(data, endpoints, waiting) {
  stage <- rev(rep(0:length(endpoints), c(waiting, nrow(data) - sum(waiting))))
  for (k in seq_along(endpoints)) data[stage < k, endpoints[k]] <- NA
  data
}

# Hides each value of `columns` with the given chance.
hide_at_random <- function(data, columns, chance) {
  for (column in columns) data[runif(nrow(data)) < chance, column] <- NA
  data
}

# Before each endpoint a subject leaves for good, with a chance that depends on the arm and on SCORE.
hide_after_dropout <- function(data, endpoints, active, control) {
  chance <- plogis(qlogis(ifelse(data$ARM == "Active", active, control)) - 0.5 * data$SCORE)
  gone <- logical(nrow(data))
  for (column in endpoints) {
    gone <- gone | runif(nrow(data)) < chance
    data[gone, column] <- NA
  }
  data
}

# Spreads entry evenly over `span` days up to the cut-off, and hides the endpoints whose day has not come.
hide_by_date <- function(data, endpoints, days, span) {
  elapsed <- round(seq(span, 0, length.out = nrow(data)))
  data$RANDOMIZED <- format(as.Date(extension_cutoff()) - elapsed)
  for (k in seq_along(endpoints)) data[elapsed < days[k], endpoints[k]] <- NA
  data
}

# Of two subjects who lack Y, puts one on the last day of its window and the other on the first day overdue.
straddle_due_date <- function(data, due) {
  elapsed <- as.numeric(as.Date(extension_cutoff()) - as.Date(data$RANDOMIZED))
  rows <- tail(which(elapsed > due), 2)
  data$RANDOMIZED[rows] <- format(as.Date(extension_cutoff()) - due - 1:0)
  data$Y[rows] <- NA
  data
}

# An order of entry in which SCORE and AGE rise.
drifting_entry <- function(data) {
  data[order(0.3 * data$SCORE + 0.01 * data$AGE + rnorm(nrow(data))), ]
}

# ---- Generated trials ----

# `prepare` alters the simulated subjects. Then `waiting`, or else `span`, says what is not yet observed.
generated_extension <- function(group, name, seed, size, type, baseline, short_term = character(), ...,
                                waiting = NULL, span = NULL, days = NULL, windows = NULL, allocation = 0.5,
                                prepare = identity) {
  data <- prepare(simulate_subjects(seed, size, type, allocation))
  endpoints <- c(names(short_term), "Y")
  data <- if (is.null(days)) {
    hide_by_entry(data, endpoints, waiting)
  } else {
    straddle_due_date(hide_by_date(data, endpoints, days, span), sum(tail(days, 1), tail(windows, 1)))
  }
  extension_case(name, group, data, type, baseline, short_term, ..., days = days, windows = windows,
                 allocation = allocation)
}

missing_value_cases <- function() {
  generate <- function(...) generated_extension("missing", ...)
  list(
    generate("continuous, missing covariates filled with means, transformed and in an interaction", 101, 110,
             "continuous", "SCORE * C(SITE) + log(MARKER)", c(M3 = "M3 + SCORE + I(SCORE^2) + C(SITE)"),
             waiting = c(15, 20), missing = list(covariate = "mean"),
             prepare = function(data) hide_at_random(data, c("SCORE", "SITE", "MARKER"), 0.12)),
    generate("binary, missing covariates with indicators, no short-term endpoint", 102, 160, "binary",
             "SCORE + C(SEX)", waiting = 35, missing = list(covariate = "indicator"),
             prepare = function(data) hide_at_random(data, c("SCORE", "SEX"), 0.2)),
    generate("continuous, two short-term endpoints, missed visits with indicators, a covariate with means", 103, 130,
             "continuous", "SCORE + AGE", c(M1 = "M1 + SCORE", GRADE = "C(GRADE) + M1 + AGE"),
             waiting = c(12, 12, 18), missing = list(short_term = "indicator", covariate = "mean"),
             prepare = function(data) hide_at_random(data, c("M1", "GRADE", "AGE"), 0.15)),
    generate("binary, failure, overdue and missed visits filled with means", 104, 140, "binary",
             "SCORE", c(B3 = "B3 + SCORE"), span = 540, days = c(60, 180), windows = c(7, 14),
             missing = list(primary = "failure", short_term = "mean"),
             prepare = function(data) hide_at_random(hide_after_dropout(data, c("B3", "Y"), 0.12, 0.06), "B3", 0.1)),
    generate("binary, failure, lower is better, no short-term endpoint, no window", 105, 100, "binary",
             "SCORE + AGE", span = 400, days = 120, better = "lower",
             missing = list(primary = "failure", short_term = "mean"),
             prepare = function(data) hide_after_dropout(data, "Y", 0.1, 0.2)),
    generate("binary, missing at random, one short-term endpoint", 106, 140, "binary",
             "SCORE", c(M3 = "M3 + SCORE"), span = 600, days = c(56, 168), windows = c(7, 14),
             missing = list(primary = "missing-at-random"),
             prepare = function(data) hide_after_dropout(data, c("M3", "Y"), 0.16, 0.05)),
    generate("continuous, missing at random, two short-term endpoints, 2:1 allocation", 107, 150, "continuous",
             "SCORE + C(SEX)", c(B1 = "B1 + SCORE", M3 = "M3 + B1 + AGE"), span = 600, days = c(28, 84, 168),
             windows = c(3, 7, 14), allocation = 0.6667, missing = list(primary = "missing-at-random"),
             prepare = function(data) hide_after_dropout(data, c("B1", "M3", "Y"), 0.05, 0.14))
  )
}

small_sample_cases <- function() {
  generate <- function(...) generated_extension("small-sample", ..., estimator = list(variance = "small-sample"))
  six <- "SCORE + AGE + log(MARKER) + C(SEX) + C(SITE) + STRATUM"
  list(
    generate("continuous, small-sample variance, six covariates, no short-term endpoint", 111, 70, "continuous",
             six, waiting = 22),
    generate("binary, small-sample variance, two short-term endpoints", 112, 130, "binary",
             "SCORE + C(SEX)", c(B1 = "B1 + SCORE", M3 = "M3 + SCORE"), waiting = c(15, 15, 20)),
    generate("binary, small-sample variance, empty cohort 3", 113, 90, "binary",
             "SCORE + AGE", c(B3 = "B3 + SCORE"), waiting = c(0, 25))
  )
}

standardised_cases <- function() {
  generate <- function(...) generated_extension("standardised", ...)
  standardised <- function(...) list(final = "standardised", ...)
  list(
    generate("binary, standardised by arm, one short-term endpoint", 121, 150, "binary",
             "SCORE + C(SEX)", c(B3 = "B3 + SCORE + C(SEX)"), waiting = c(20, 30), estimator = standardised()),
    generate("continuous, common slopes, two short-term endpoints, empty cohort 3, 2:1 allocation", 122, 120,
             "continuous", "SCORE + AGE", c(B1 = "B1 + SCORE + AGE", M3 = "M3 + B1 + SCORE + AGE"),
             waiting = c(0, 15, 20), allocation = 0.6667, estimator = standardised(slopes = "common")),
    generate("binary, common slopes, complete data, a stratum in the model", 123, 120, "binary",
             "SCORE + C(SITE)", waiting = 0, estimator = standardised(slopes = "common", strata = list("SITE"))),
    generate("continuous, standardised by arm, two strata outside the model, 1:2 allocation", 124, 160, "continuous",
             "SCORE", c(M3 = "M3 + SCORE"), waiting = c(20, 25), allocation = 0.3333,
             estimator = standardised(strata = list("SITE", "SEX"))),
    generate("binary, common slopes, small-sample variance, 2:1 allocation", 125, 110, "binary",
             "SCORE + AGE", c(M3 = "M3 + SCORE + AGE"), waiting = c(15, 20), allocation = 0.6667,
             estimator = standardised(slopes = "common", variance = "small-sample")),
    generate("continuous, standardised by arm, a stratum and the small-sample variance", 126, 90, "continuous",
             "SCORE + AGE", waiting = 25, estimator = standardised(variance = "small-sample", strata = list("SITE")),
             prepare = function(data) transform(data, Y = Y + 8 * (SITE == "North")))
  )
}

follow_up_cases <- function() {
  generate <- function(...) generated_extension("weighted", ..., prepare = drifting_entry)
  list(
    generate("binary, drifting case mix, follow-up models at both steps", 131, 140, "binary",
             "SCORE", c(B3 = "B3 + SCORE"), waiting = c(22, 28), follow_up = c("SCORE + AGE", "B3 + SCORE")),
    generate("continuous, drifting case mix, no short-term endpoint, 2:1 allocation", 132, 100, "continuous",
             "AGE + C(SEX)", waiting = 30, follow_up = "SCORE + AGE", allocation = 0.6667),
    generate("continuous, drifting case mix, two short-term endpoints, one follow-up model, an empty step", 133, 120,
             "continuous", "SCORE", c(B1 = "B1 + SCORE", M3 = "M3 + AGE"), waiting = c(18, 0, 24),
             follow_up = c(NA, NA, "M3 + SCORE"))
  )
}

# One subject enters each day, so there are values on the last day of each window and on the first day after it.
closing_window_cases <- function() {
  generate <- function(name, seed, ...) {
    generated_extension("missing", name, seed, 160, ..., span = 159, days = c(14, 42), windows = c(10, 21))
  }
  list(
    generate("binary, failure, values known before their windows close", 151, "binary", "SCORE", c(M3 = "M3 + SCORE"),
             missing = list(primary = "failure", short_term = "mean"),
             prepare = function(data) hide_after_dropout(data, "Y", 0.15, 0.1)),
    generate("continuous, failure with a stated value, overdue visits with indicators", 152, "continuous",
             "SCORE + AGE", c(M3 = "M3 + SCORE"),
             missing = list(primary = "failure", failure_value = 8.5, short_term = "indicator"),
             prepare = function(data) hide_after_dropout(data, c("M3", "Y"), 0.08, 0.12))
  )
}

# Dropouts are missing at random. Everyone is past the last window but the latest to enter, who have been followed
# for `recent` days.
end_of_follow_up_cases <- function() {
  generate <- function(name, seed, size, type, recent = numeric()) {
    endpoints <- c("M3", "Y")
    days <- c(56, 168)
    data <- hide_after_dropout(simulate_subjects(seed, size, type), endpoints, 0.14, 0.08)
    elapsed <- c(round(seq(600, 183, length.out = size - length(recent))), recent)
    data$RANDOMIZED <- format(as.Date(extension_cutoff()) - elapsed)
    for (k in seq_along(endpoints)) data[elapsed < days[k], endpoints[k]] <- NA
    extension_case(name, "missing", data, type, "SCORE", c(M3 = "M3 + SCORE"), days = days, windows = c(7, 14),
                   missing = list(primary = "missing-at-random"))
  }
  list(
    generate("binary, missing at random, nobody left to follow", 161, 130, "binary"),
    generate("continuous, missing at random, two still waiting, t at its lower bound", 162, 120, "continuous",
             recent = c(150, 100)),
    generate("continuous, missing at random, three still waiting, t at its upper bound", 167, 110, "continuous",
             recent = c(160, 120, 30))
  )
}

follow_up_dropout_cases <- function() {
  generate <- function(...) {
    generated_extension("weighted", ..., span = 600, days = c(56, 168), windows = c(7, 14),
                        missing = list(primary = "missing-at-random"),
                        prepare = function(data) hide_after_dropout(drifting_entry(data), c("M3", "Y"), 0.12, 0.07))
  }
  list(
    generate("continuous, drifting case mix, follow-up models, dropouts missing at random", 171, 150, "continuous",
             "SCORE + AGE", c(M3 = "M3 + SCORE"), follow_up = c("SCORE + AGE", "M3 + SCORE"))
  )
}

generated_extensions <- function() {
  c(missing_value_cases(), small_sample_cases(), standardised_cases(), follow_up_cases(), closing_window_cases(),
    end_of_follow_up_cases(), follow_up_dropout_cases())
}

# ---- Real trials ----

# The antidepressant trial with its own dropouts and missed visit, and invented dates of entry.
depression_dropout_case <- function(long) {
  visits <- c(WEEK2 = 5, WEEK4 = 6, Y = 7)
  days <- c(14, 28, 42)
  wide <- one_row_a_subject(long, "PATIENT", "VISIT", "CHANGE", visits)
  data <- data.frame(ARM = wide$THERAPY, wide[c("BASVAL", "GENDER", names(visits))])
  use_seed(141)
  data <- hide_by_date(data[sample(nrow(data)), ], names(visits), days, span = 200)
  extension_case("antidepressant, dropouts missing at random", "missing", data, "continuous", "BASVAL + C(GENDER)",
                 c(WEEK2 = "WEEK2 + BASVAL", WEEK4 = "WEEK4 + WEEK2 + BASVAL"), days = days, windows = c(3, 3, 5),
                 missing = list(primary = "missing-at-random", short_term = "mean"), better = "lower",
                 arms = c("DRUG", "PLACEBO"))
}

# A sample of ACTG 175, zidovudine with didanosine against zidovudine alone. Y is the CD4 count at week 96.
hiv_extension_case <- function(actg, name, group, seed, size, waiting, baseline, estimator) {
  actg <- actg[actg$arms %in% 0:1, ]
  data <- data.frame(
    ARM = ifelse(actg$arms == 1, "Combination", "Zidovudine"),
    actg[c("cd40", "cd80", "age", "karnof", "symptom", "gender", "strat", "cd420")], Y = actg$cd496
  )
  data <- hide_by_entry(head(random_entry(data, seed), size), c("cd420", "Y"), waiting)
  extension_case(name, group, data, "continuous", baseline, c(cd420 = paste("cd420 +", baseline)),
                 estimator = estimator, arms = c("Combination", "Zidovudine"))
}

# Every third subject of the International Stroke Trial's interim in estimator_cases.R, in the true order of entry.
stroke_follow_up_case <- function(ist) {
  data <- as.data.frame(stroke_cases(ist)[[1]]$inputs$data)
  extension_case("IST, December 1992, follow-up by age and consciousness", "weighted",
                 data[seq(1, nrow(data), by = 3), ], "binary", "AGE + ALERT", c(HOME14 = "HOME14 + AGE + ALERT"),
                 follow_up = c("AGE + RSBP", "HOME14 + AGE + ALERT"), better = "lower", arms = c("Aspirin", "Control"))
}

real_extensions <- function(folder) {
  read <- function(file) read.csv(file.path(folder, "data", file), stringsAsFactors = FALSE)
  actg <- read("ACTG175.csv")
  list(
    depression_dropout_case(read("antidepressant.csv")),
    hiv_extension_case(actg, "ACTG175, 100 subjects, six covariates, small-sample variance", "small-sample", 142, 100,
                       c(12, 28), "sqrt(cd40) + log(cd80) + age + karnof + symptom + gender",
                       list(variance = "small-sample")),
    hiv_extension_case(actg, "ACTG175, standardised, stratified by earlier therapy", "standardised", 143, 400,
                       c(45, 130), "sqrt(cd40) + log(cd80) + age",
                       list(final = "standardised", strata = list("strat"))),
    stroke_follow_up_case(read("IST.csv"))
  )
}
