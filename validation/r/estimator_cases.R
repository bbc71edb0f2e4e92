# Trials on which the package is compared with the reference in estimator.R, which must be loaded first.
# Written by a model from the paper and specs/ alone, without sight of the Python code.
#
# generated_trials() and real_trials(folder) each return a list of cases. A case holds `inputs` (a name, a plan and
# the data) and `expected` (the reference's results, with the influence values of the first and last 12 subjects).

# ---- Building a case ----

use_seed <- function(seed) {
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
}

# `data` is in order of entry, with the arm in ARM and the primary endpoint in Y. `short_term` maps each short-term
# column to its model, earliest first. `waiting` counts the subjects at stage 0, 1, ..., K: the latest to enter,
# whose later endpoints are hidden. Only the columns that the plan uses are kept.
trial_case <- function(name, data, type, baseline, short_term = character(), waiting, sample_size,
                       better = "higher", margin = NULL, allocation = 0.5, arms = c("Active", "Control")) {
  endpoints <- c(names(short_term), "Y")
  stopifnot(length(waiting) == length(endpoints))
  stage <- rev(rep(0:length(endpoints), c(waiting, nrow(data) - sum(waiting))))
  for (k in seq_along(endpoints)) data[stage < k, endpoints[k]] <- NA
  covariates <- setdiff(unlist(lapply(c(baseline, short_term), model_variables)), endpoints)
  data$ID <- sprintf("%04d", seq_len(nrow(data)))
  data <- data[c("ID", "ARM", covariates, endpoints)]

  plan <- list(
    format = 1L,
    trial = name,
    subjects = list(id = "ID", arm = "ARM", experimental = arms[1], control = arms[2]),
    endpoint = list(column = "Y", type = type, better = better),
    baseline = list(model = baseline),
    design = list(
      sample_size = as.integer(sample_size), allocation = allocation, alpha = 0.025, power = 0.9,
      information_fraction = 0.5
    )
  )
  plan$endpoint$margin <- margin
  if (length(short_term) > 0) {
    plan$short_term <- lapply(names(short_term), function(column) list(column = column, model = short_term[[column]]))
  }

  expected <- interim_reference(plan, data)
  expected$influence <- c(head(expected$influence, 12), tail(expected$influence, 12))
  list(inputs = list(name = name, plan = plan, data = as.list(data)), expected = expected)
}

# ---- Generated trials ----

# Subjects with every endpoint known. The visits follow a latent course that depends on the covariates and the arm.
# B1 to B3 are binary visits, M1 to M3 are measurements, and GRADE is the second visit as text.
simulate_subjects <- function(seed, size, type, allocation = 0.5) {
  use_seed(seed)
  active <- runif(size) < allocation
  data <- data.frame(
    ARM = ifelse(active, "Active", "Control"),
    SCORE = round(rnorm(size), 2),
    AGE = round(runif(size, 20, 80)),
    MARKER = round(exp(rnorm(size, 1, 0.5)), 2),
    SEX = sample(c("F", "M"), size, replace = TRUE),
    SITE = sample(c("East", "North", "South"), size, replace = TRUE),
    STRATUM = sample(1:3, size, replace = TRUE)
  )
  prognosis <- 0.6 * data$SCORE - 0.015 * (data$AGE - 50) + 0.4 * (log(data$MARKER) - 1) +
    0.3 * (data$SEX == "F") - 0.3 * (data$SITE == "South") + 0.15 * (data$STRATUM - 2) + 0.3 * active - 0.2
  course <- rnorm(size)
  for (visit in 1:3) {
    data[[paste0("B", visit)]] <- as.numeric(prognosis + course + rnorm(size, sd = 0.7) > 0)
    data[[paste0("M", visit)]] <- round(20 + 4 * (prognosis + course), 2)
    course <- 0.75 * course + rnorm(size, sd = 0.65)
  }
  data$GRADE <- as.character(cut(data$M2, c(-Inf, 18, 22, Inf), c("none", "partial", "full")))
  outcome <- prognosis + course
  data$Y <- if (type == "binary") as.numeric(outcome + rlogis(size) > 0) else round(20 + 4 * outcome, 2)
  data
}

generated_trials <- function() {
  generate <- function(name, seed, size, type, ..., allocation = 0.5, alter = identity) {
    data <- alter(simulate_subjects(seed, size, type, allocation))
    trial_case(name, data, type, ..., allocation = allocation, sample_size = 20 * ceiling(1.4 * size / 20))
  }
  list(
    generate("binary, one binary short-term endpoint", 1, 220, "binary",
             baseline = "SCORE + C(SITE)", short_term = c(B3 = "B3 + SCORE + C(SITE)"), waiting = c(35, 45)),
    generate("binary, no short-term endpoint, transformed covariates", 2, 180, "binary",
             baseline = "SCORE + I(SCORE^2) + log(MARKER) + sqrt(AGE)", waiting = 55),
    generate("binary, no covariates and no short-term endpoint", 3, 100, "binary", baseline = "1", waiting = 30),
    generate("binary, a short-term endpoint and no covariates", 4, 130, "binary",
             baseline = "1", short_term = c(B3 = "B3"), waiting = c(20, 30)),
    generate("binary, two short-term endpoints, one of text labels, 2:1 allocation", 5, 260, "binary",
             baseline = "SCORE + C(SEX)", short_term = c(B1 = "B1 + SCORE", GRADE = "C(GRADE) + B1 + SCORE"),
             waiting = c(25, 25, 30), allocation = 0.6667),
    generate("binary, three short-term endpoints, non-nested models", 6, 260, "binary",
             baseline = "AGE + C(STRATUM)", short_term = c(B1 = "B1 + abs(SCORE)", M2 = "M2 + C(SEX)", B3 = "B3 + M2"),
             waiting = c(20, 25, 20, 25)),
    generate("binary, interactions, lower is better, margin", 7, 250, "binary",
             baseline = "SCORE * C(SEX)", short_term = c(B3 = "B3 + SCORE + B3:SCORE + C(SEX)"),
             waiting = c(30, 45), better = "lower", margin = 0.1),
    generate("continuous, no short-term endpoint, interactions", 8, 120, "continuous",
             baseline = "SCORE * C(SITE) + log(MARKER) + AGE:SCORE", waiting = 35),
    generate("continuous, three short-term endpoints, lower is better, margin, 1:2 allocation", 9, 220, "continuous",
             baseline = "SCORE + AGE",
             short_term = c(M1 = "M1 + SCORE", GRADE = "C(GRADE) + M1 + sqrt(MARKER)", M3 = "M3 + I(M3^2) + M1"),
             waiting = c(20, 15, 25, 20), better = "lower", margin = 1.5, allocation = 0.3333),
    generate("continuous, nobody waiting between two short-term endpoints", 10, 140, "continuous",
             baseline = "SCORE", short_term = c(B1 = "B1 + SCORE", M2 = "M2 + B1 + SCORE"), waiting = c(20, 0, 25)),
    generate("binary, empty cohort 2", 11, 140, "binary",
             baseline = "SCORE + AGE", short_term = c(B3 = "B3 + SCORE + AGE"), waiting = c(40, 0)),
    generate("binary, empty cohort 3, continuous short-term endpoint", 12, 140, "binary",
             baseline = "SCORE + AGE", short_term = c(M3 = "M3 + SCORE + AGE"), waiting = c(0, 40)),
    generate("continuous, cohort 2 empty in one arm only", 13, 100, "continuous",
             baseline = "SCORE", short_term = c(M3 = "M3 + SCORE"), waiting = c(20, 4),
             alter = function(data) within(data, ARM[77:80] <- "Active")),
    generate("binary, separation: no early cure, no late cure", 14, 240, "binary",
             baseline = "SCORE + AGE", short_term = c(B1 = "B1 + SCORE + AGE"), waiting = c(30, 45),
             alter = function(data) within(data, Y <- Y * B1)),
    generate("binary, separation: only events at one site of one arm", 15, 220, "binary",
             baseline = "SCORE + C(SITE)", short_term = c(B3 = "B3 + SCORE + C(SITE)"), waiting = c(30, 35),
             alter = function(data) within(data, Y[ARM == "Active" & SITE == "East"] <- 1)),
    generate("binary, separation: an arm with no events", 16, 140, "binary",
             baseline = "SCORE", short_term = c(B3 = "B3 + SCORE"), waiting = c(20, 25),
             alter = function(data) within(data, Y[ARM == "Control"] <- 0)),
    generate("binary, collinear terms", 17, 180, "binary",
             baseline = "SCORE + AGE + MONTHS", short_term = c(B3 = "B3 + AGE + MONTHS + C(SEX) + FEMALE"),
             waiting = c(25, 35),
             alter = function(data) transform(data, MONTHS = 12 * AGE, FEMALE = as.numeric(SEX == "F")))
  )
}

# ---- Real trials ----

# Keeps the subjects with no missing value, in a random order of entry.
random_entry <- function(data, seed) {
  use_seed(seed)
  data <- data[complete.cases(data), ]
  data[sample(nrow(data)), ]
}

# One row a subject, from one row a visit. `visits` maps each new column to its visit.
one_row_a_subject <- function(long, id, visit, value, visits) {
  wide <- long[!duplicated(long[[id]]), ]
  for (column in names(visits)) {
    at_visit <- long[long[[visit]] == visits[[column]], ]
    wide[[column]] <- at_visit[[value]][match(wide[[id]], at_visit[[id]])]
  }
  wide
}

# The International Stroke Trial at the end of December 1992. Y is death or dependence at six months.
# Entry is known to the month: December's subjects are taken to lack day 14, and those from July on to lack Y.
stroke_cases <- function(ist) {
  months <- c("sty", "lut", "mar", "kwi", "maj", "cze", "lip", "sie", "wrz", "pa?", "lis", "gru")
  entry <- 12 * as.numeric(substring(ist$RDATE, 5)) + match(substr(ist$RDATE, 1, 3), months)
  stopifnot(!anyNA(entry))
  data <- data.frame(
    ARM = ifelse(ist$RXASP == "Y", "Aspirin", "Control"), ist[c("AGE", "SEX", "RSBP", "RCONSC")],
    FOLLOWED = 12 * 92 + 12 - entry,
    ALERT = as.numeric(ist$RCONSC == "F"),
    HOME14 = as.numeric(ist$DALIVE %in% "Y" & ist$DALIVED %in% 0:14),
    DEAD14 = ist$ID14,
    Y = c(1, 1, 0, 0)[match(ist$OCCODE, 1:4)]
  )
  data <- data[complete.cases(data) & data$FOLLOWED >= 0, ]
  data <- data[order(-data$FOLLOWED), ]
  stroke_case <- function(name, ...) {
    trial_case(name, data, "binary", ..., waiting = c(sum(data$FOLLOWED == 0), sum(data$FOLLOWED %in% 1:5)),
               sample_size = 1200, better = "lower", arms = c("Aspirin", "Control"))
  }
  list(
    stroke_case("IST, December 1992, discharge by day 14", baseline = "AGE + RSBP + ALERT + C(SEX)",
                short_term = c(HOME14 = "HOME14 + AGE + RSBP + ALERT + C(SEX)")),
    stroke_case("IST, December 1992, death by day 14, which separates", baseline = "AGE + ALERT",
                short_term = c(DEAD14 = "DEAD14 + AGE + ALERT"))
  )
}

# ACTG 175, zidovudine with didanosine against zidovudine alone. Y is the CD4 count at week 96.
hiv_case <- function(actg) {
  actg <- actg[actg$arms %in% 0:1, ]
  data <- data.frame(
    ARM = ifelse(actg$arms == 1, "Combination", "Zidovudine"), actg[c("cd40", "cd80", "age", "strat", "cd420")],
    Y = actg$cd496
  )
  trial_case("ACTG175, CD4 count at weeks 20 and 96", head(random_entry(data, 175), 450), "continuous",
             baseline = "sqrt(cd40) + log(cd80) + age + C(strat)",
             short_term = c(cd420 = "cd420 + sqrt(cd40) + log(cd80) + C(strat)"),
             waiting = c(50, 150), sample_size = 650, arms = c("Combination", "Zidovudine"))
}

# The antidepressant trial. Y is the change in the Hamilton score at week 6.
depression_case <- function(long) {
  visits <- c(WEEK1 = 4, WEEK2 = 5, WEEK4 = 6, Y = 7)
  wide <- one_row_a_subject(long, "PATIENT", "VISIT", "CHANGE", visits)
  data <- data.frame(ARM = wide$THERAPY, wide[c("BASVAL", "GENDER", names(visits))])
  trial_case("antidepressant, three short-term endpoints", random_entry(data, 17), "continuous",
             baseline = "BASVAL + C(GENDER)",
             short_term = c(WEEK1 = "WEEK1 + BASVAL", WEEK2 = "WEEK2 + WEEK1 + BASVAL",
                            WEEK4 = "WEEK4 + WEEK2 + WEEK1 + BASVAL"),
             waiting = c(10, 10, 14, 16), sample_size = 172, better = "lower", arms = c("DRUG", "PLACEBO"))
}

# The toenail trial. Y is no or mild onycholysis at week 48.
toenail_case <- function(long) {
  long$clear <- as.numeric(long$outcome == "none or mild")
  visits <- c(START = 1, WEEK12 = 4, Y = 7)
  wide <- one_row_a_subject(long, "patientID", "visit", "clear", visits)
  data <- data.frame(ARM = wide$treatment, wide[names(visits)])
  trial_case("toenail, clear at weeks 12 and 48", random_entry(data, 48), "binary",
             baseline = "START", short_term = c(WEEK12 = "WEEK12 + START"),
             waiting = c(25, 60), sample_size = 294, arms = c("terbinafine", "itraconazole"))
}

real_trials <- function(folder) {
  read <- function(file) read.csv(file.path(folder, "data", file), stringsAsFactors = FALSE)
  c(
    stroke_cases(read("IST.csv")),
    list(hiv_case(read("ACTG175.csv")), depression_case(read("antidepressant.csv")), toenail_case(read("toenail.csv")))
  )
}
