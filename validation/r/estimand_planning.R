# Reference for planning: section E14 of specs/extensions.md, with the "Planning" of E15 and E17 of specs/estimands.md.
# Written by a model from specs/ and docs/ alone, without sight of the Python code.
#
# estimand_plannings() returns a list of cases. A case holds `inputs` (a name and a plan) and `expected` (the power, and
# the day of the look with the method and without). A plan has one look, which cannot stop the trial, and no time to an
# event. A pair holds the experimental arm's value, then the control's.

# ---- What the plan says ----

estimand_composite <- function(plan) any(vapply(plan$intercurrent, function(event) event$strategy == "composite", NA))

estimand_dropout <- function(plan, rule) {
  if (identical(plan$missing$primary, rule)) whole_or(plan$assumptions$dropout, 0) else 0
}

estimand_failure_value <- function(plan) {
  whole_or(plan$missing$failure_value, as.numeric(plan$endpoint$better == "lower"))
}

# The days by which a visit counts later than its own.
estimand_lag <- function(plan) {
  if (estimand_composite(plan) || identical(plan$missing$primary, "failure")) sum(plan$endpoint$window) + 1 else 0
}

# ---- The variance in pieces ----

# The baseline, the slices and the short-term visits in order. Each has its `day`, the R^2 once it is past, the `delay`
# until it counts and the share who `stay` for it.
estimand_steps <- function(plan) {
  visits <- vapply(plan$short_term, function(visit) visit$day, 0)
  slices <- if (estimand_composite(plan)) seq_len(40) * plan$endpoint$day / 40
  explained <- unlist(whole_or(plan$assumptions$r_squared, numeric(length(visits) + 1)))
  lost <- unlist(whole_or(plan$assumptions$short_term_dropout, estimand_dropout(plan, "missing-at-random")))
  steps <- data.frame(
    day = c(0, slices, visits), delay = c(0, slices, visits + estimand_lag(plan)),
    visit = rep(c(FALSE, TRUE), c(1 + length(slices), length(visits))),
    stay = c(rep(1, 1 + length(slices)), rep_len(1 - lost, length(visits)))
  )
  steps <- steps[order(steps$day, steps$visit), ]
  cbind(steps, explained = explained[1 + cumsum(steps$visit)])
}

# One arm's mean, and its piece of one outcome's variance at each step and at the primary endpoint.
estimand_arm <- function(plan, steps, mean, failing) {
  failure <- estimand_failure_value(plan)
  variance <- if (plan$endpoint$type == "binary") mean * (1 - mean) else plan$assumptions$sd^2
  gap <- mean - failure
  others_gap <- gap / (1 - failing)
  others_variance <- (variance + gap^2) / (1 - failing) - others_gap^2
  stopifnot(others_variance > 0)
  unfailed <- (1 - failing)^(steps$day / plan$endpoint$day)
  revealed <- (others_gap^2 + steps$explained * others_variance) * (1 - failing)^2 / unfailed - gap^2
  lost <- estimand_dropout(plan, "failure")
  total <- (1 - lost) * (variance + lost * gap^2)
  list(mean = mean - lost * gap, pieces = diff(c(0, (1 - lost)^2 * revealed, total)))
}

# The pair of `means`, a column of `pieces` for each arm, and each piece's `delay` and share who `stay`.
estimand_pieces <- function(plan) {
  steps <- estimand_steps(plan)
  failing <- unlist(whole_or(plan$assumptions$early_failure, 0))
  arms <- Map(function(...) estimand_arm(plan, steps, ...), ratio_assumed_means(plan), failing)
  pieces <- sapply(arms, `[[`, "pieces")
  if (whole_options(plan)$standardised) pieces[1, ] <- 0
  list(
    means = sapply(arms, `[[`, "mean"), pieces = pieces, delay = c(steps$delay, plan$endpoint$day + estimand_lag(plan)),
    stay = c(steps$stay, 1 - estimand_dropout(plan, "missing-at-random"))
  )
}

# The variance of a weighted sum of the two means, once these numbers of subjects have had the time for each piece.
estimand_variance <- function(plan, parts, weights, subjects = plan$design$sample_size) {
  sum(drop(parts$pieces %*% (weights^2 / ratio_shares(plan))) / (subjects * parts$stay))
}

estimand_slopes <- function(plan, parts) if (ratio_wanted(plan)) ratio_slopes(plan, parts$means) else c(1, 1)

# ---- The day of the look ----

estimand_day <- function(plan, parts) {
  size <- plan$design$sample_size
  rate <- plan$assumptions$per_day
  slopes <- estimand_slopes(plan, parts)
  short <- function(day) {
    now <- estimand_variance(plan, parts, slopes, pmin(size, rate * (day - parts$delay)))
    estimand_variance(plan, parts, slopes) / now - plan$design$information_fraction
  }
  uniroot(short, max(parts$delay) + c(1e-6, size / rate), tol = 1e-11)$root
}

# Every piece has the same subjects, so neither the variance nor the dropout matters.
estimand_standard_day <- function(plan, parts) {
  max(parts$delay) + plan$design$information_fraction * plan$design$sample_size / plan$assumptions$per_day
}

# ---- Power ----

estimand_wald_power <- function(plan, parts) {
  effect <- if (ratio_wanted(plan)) ratio_contrast(plan, parts$means) else parts$means[1] - parts$means[2]
  error <- sqrt(estimand_variance(plan, parts, estimand_slopes(plan, parts)))
  pnorm(whole_direction(plan) * (effect - level_null(plan)) / error - whole_nominal(plan))
}

# The variance under the null has the same effective sizes as that under the effect.
estimand_score_power <- function(plan, parts) {
  stopifnot(ratio_wanted(plan))
  shares <- ratio_shares(plan)
  restricted <- ratio_restricted_rates(plan, parts$means, shares, ratio_null(plan))
  weights <- ratio_weights(plan, restricted, ratio_null(plan))
  benefit <- whole_direction(plan) * sum(weights * (parts$means - restricted))
  spread <- function(rates) sqrt(ratio_moments(weights, rates, shares)[1])
  bound <- whole_nominal(plan) * spread(restricted) / spread(parts$means)
  pnorm(benefit / sqrt(estimand_variance(plan, parts, weights)) - bound)
}

# From the noncentral t distribution, with Welch's degrees of freedom for Fieller's statistic at equal SDs.
estimand_t_power <- function(plan, parts) {
  stopifnot(ratio_wanted(plan), is.null(plan$assumptions$dropout))
  weights <- c(1, -exp(ratio_null(plan)))
  sizes <- plan$design$sample_size * ratio_shares(plan)
  freedom <- 1 / sum(proportions(weights^2 / sizes)^2 / (sizes - 1))
  shift <- whole_direction(plan) * sum(weights * parts$means) / sqrt(estimand_variance(plan, parts, weights))
  pt(qt(1 - plan$design$alpha, freedom), freedom, shift, lower.tail = FALSE)
}

# ---- Building a case ----

estimand_case <- function(name, plan) {
  parts <- estimand_pieces(plan)
  power <- switch(whole_test(plan), wald = estimand_wald_power, score = estimand_score_power, t = estimand_t_power)
  list(
    inputs = list(name = name, plan = c(list(format = 1L, trial = name), plan)),
    expected = list(
      power = power(plan, parts), `gains[0].day` = estimand_day(plan, parts),
      `gains[0].day_standard` = estimand_standard_day(plan, parts)
    )
  )
}

# Y is seen on day 120. `visits` are the days of the short-term endpoints; with none there is no covariate either.
estimand_plan <- function(type, size, allocation, test, assumptions, ..., visits = 30L, composite = FALSE) {
  plan <- level_plan(type, size, allocation, list(test = test), subjects = list(randomized = "RAND"),
                     endpoint = list(day = 120L), assumptions = assumptions)
  visit <- function(column, day) list(column = column, model = paste(column, "+ Z"), day = day)
  plan$short_term <- if (length(visits) > 0) unname(Map(visit, c("X", "W")[seq_along(visits)], visits))
  if (length(visits) == 0) plan$baseline$model <- "1"
  if (composite) plan$intercurrent <- unname(intercurrent_kinds["rescue"])
  modifyList(plan, list(...))
}

estimand_assumed <- function(experimental, control, ...) {
  c(level_assumed(experimental, control), per_day = 1.5, list(...))
}

# ---- Cases ----

estimand_ratio_cases <- function() {
  rates <- function(test, allocation, experimental, control, ...) {
    assumed <- estimand_assumed(experimental, control, r_squared = list(0.1, 0.35))
    estimand_plan("binary", 400, allocation, test, assumed, endpoint = list(...))
  }
  ratio <- function(test) rates(test, 0.6, 0.17, 0.36, contrast = "ratio", better = "lower", superiority_margin = 0.8)
  odds <- function(test) rates(test, 0.4, 0.78, 0.72, contrast = "odds-ratio", margin = 0.7)
  means <- function(test) {
    estimand_plan("continuous", 120, 0.6, test, estimand_assumed(11, 10, sd = 5, r_squared = list(0.2, 0.5)),
                  endpoint = list(contrast = "ratio", margin = 0.85))
  }
  list(
    estimand_case("a null ratio of 0.8 by Wald's test, 3:2", ratio("wald")),
    estimand_case("a null ratio of 0.8 by the score test, 3:2", ratio("score")),
    estimand_case("a non-inferiority odds ratio by Wald's test, 2:3", odds("wald")),
    estimand_case("a non-inferiority odds ratio by the score test, 2:3", odds("score")),
    estimand_case("a non-inferiority ratio of means by Wald's test, 3:2", means("wald")),
    estimand_case("a non-inferiority ratio of means by the t test, 3:2", means("t"))
  )
}

estimand_composite_cases <- function() {
  composite <- function(type, allocation, ...) estimand_plan(type, 360, allocation, "wald", ..., composite = TRUE)
  assumed <- function(...) estimand_assumed(..., early_failure = list(0.15, 0.3))
  list(
    estimand_case("a composite event, with no predictors",
                  composite("binary", 0.5, assumed(0.6, 0.45), visits = NULL)),
    estimand_case("a composite event, with a window, and a visit at the end of a slice; lower is better",
                  composite("binary", 0.6, assumed(0.35, 0.5, r_squared = list(0.1, 0.4)),
                            endpoint = list(better = "lower", window = 7L))),
    estimand_case("a composite event with a failure value, and dropout missing at random",
                  composite("continuous", 0.5,
                            assumed(18, 15, sd = 10, r_squared = list(0.2, 0.4, 0.6), dropout = 0.15),
                            missing = list(primary = "missing-at-random", short_term = "mean", failure_value = 2),
                            visits = c(28L, 70L))),
    estimand_case("a ratio with a composite event, a window and dropout as failure",
                  composite("binary", 0.4, assumed(0.62, 0.45, r_squared = list(0.1, 0.4), dropout = 0.1),
                            endpoint = list(contrast = "ratio", window = 5L),
                            missing = list(primary = "failure", short_term = "mean"), visits = 40L))
  )
}

# ---- Entry point ----

estimand_plannings <- function() c(estimand_ratio_cases(), estimand_composite_cases())
