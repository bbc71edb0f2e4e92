# The missing-at-random estimate against a repeated-measures model fitted by nlme::gls. A model wrote this file.
#
# With monotone dropout, the normal likelihood of an arm factors into the regression of each visit on the earlier ones
# and the baseline. Those are the linear working models of ruling 11, so E3's standardised mean is the model's mean at
# the last visit, averaged over the baseline of all subjects. Cases have the form of whole_trials(), and nothing of
# this project's estimators is used for their expected values.

# One arm's fit by maximum likelihood, with a mean and a slope for each visit and an unstructured covariance.
# optim brings the means to within about 2e-7 of the maximum; the default optimiser stops about 1e-5 from it.
repeated_fit <- function(long) {
  control <- nlme::glsControl(opt = "optim", msTol = 1e-15, msMaxIter = 2000, tolerance = 1e-12, apVar = FALSE)
  nlme::gls(value ~ 0 + visit + visit:baseline, long, correlation = nlme::corSymm(form = ~ position | id),
            weights = nlme::varIdent(form = ~ 1 | visit), method = "ML", control = control)
}

# The mean of the last visit under `arm`, over the baseline of all subjects.
repeated_mean <- function(data, visits, arm) {
  own <- data[data$ARM == arm, ]
  long <- data.frame(
    id = rep(own$ID, each = length(visits)), baseline = rep(own$BASE - mean(data$BASE), each = length(visits)),
    position = seq_along(visits), visit = factor(visits, visits), value = as.vector(t(own[visits]))
  )
  coef(repeated_fit(long[!is.na(long$value), ]))[[paste0("visit", visits[length(visits)])]]
}

# `data` has the columns ID, ARM, BASE and `visits`, the last of which is the primary endpoint.
repeated_case <- function(name, data, visits, arms) {
  earlier <- head(visits, -1)
  plan <- list(
    format = 1L,
    trial = name,
    subjects = list(id = "ID", arm = "ARM", experimental = arms[1], control = arms[2]),
    endpoint = list(column = visits[length(visits)], type = "continuous", better = "lower"),
    baseline = list(model = "BASE"),
    short_term = lapply(seq_along(earlier), function(k) {
      list(column = earlier[k], model = paste(c(earlier[k:1], "BASE"), collapse = " + "))
    }),
    design = list(sample_size = nrow(data), allocation = 0.5, alpha = 0.025, power = 0.9, information_fraction = 0.5),
    missing = list(primary = "missing-at-random"),
    estimator = list(final = "standardised", slopes = "by-arm")
  )
  means <- sapply(arms, repeated_mean, data = data, visits = visits, USE.NAMES = FALSE)
  list(
    inputs = list(
      name = name, plan = plan, files = list(final.csv = whole_csv(data)),
      steps = list(list(command = "final", data = "final.csv"))
    ),
    expected = list(steps = list(
      list(mean_experimental = means[1], mean_control = means[2], naive_estimate = means[1] - means[2])
    ))
  )
}

# Those who do badly at a visit are more likely to leave before the next, and some leave before the first.
repeated_measures <- function() {
  use_seed(2718)
  size <- 120
  active <- runif(size) < 0.5
  data <- data.frame(ID = seq_len(size), ARM = ifelse(active, "Active", "Control"), BASE = round(rnorm(size, 24, 4), 1))
  visits <- c("WEEK2", "WEEK4", "WEEK8")
  latest <- data$BASE
  present <- rep(TRUE, size)
  for (visit in visits) {
    present <- present & runif(size) > plogis(-2.2 + 0.15 * (latest - 22))
    latest <- round(0.7 * latest + (0.2 - 0.06 * active) * data$BASE + rnorm(size, sd = 3 + active), 1)
    data[[visit]] <- replace(latest, !present, NA)
  }
  list(repeated_case("repeated measures, dropout that depends on the last visit", data, visits, c("Active", "Control")))
}

# The antidepressant trial, without the one subject who missed a visit and came back.
repeated_measures_real <- function(shared) {
  long <- read.csv(file.path(shared, "data", "antidepressant.csv"), stringsAsFactors = FALSE)
  visits <- c(WEEK1 = 4, WEEK2 = 5, WEEK4 = 6, WEEK6 = 7)
  wide <- one_row_a_subject(long, "PATIENT", "VISIT", "CHANGE", visits)
  seen <- !is.na(wide[names(visits)])
  monotone <- rowSums(seen != (col(seen) <= rowSums(seen))) == 0
  data <- data.frame(ID = wide$PATIENT, ARM = wide$THERAPY, BASE = wide$BASVAL, wide[names(visits)])[monotone, ]
  list(repeated_case("antidepressant, repeated measures", data, names(visits), c("DRUG", "PLACEBO")))
}
