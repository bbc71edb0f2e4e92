# Reference implementation of the approximate type I error, section E11 of specs/extensions.md, and its cases.
# For a ratio it follows section E15 of specs/estimands.md, and approximate_ratio_levels() has the cases.
# Written by a model from specs/ and docs/ alone, without sight of the Python code.
# The corrected t test, level_too_few(), the arms' own shapes, the estimands' costs and the constants are by a model
# that had seen it.
#
# approximate_levels() returns a list of cases. A case holds `inputs` (a name, a plan and, for an analysis of data, what
# it has `seen`) and `expected` (the level, and whether it is warned of). The planned bounds are whole_trial.R's.
# A pair holds the experimental arm's value, then the control's.

# ---- What the plan says ----

level_of_proportions <- function(plan) plan$endpoint$type == "binary" || identical(plan$endpoint$measure, "probability")

level_steps <- function(plan) c(list(plan$baseline), plan$short_term)

level_terms <- function(model) length(labels(terms(as.formula(paste("~", model)))))

level_null <- function(plan) -whole_direction(plan) * whole_margin(plan)

level_planned_sizes <- function(plan) {
  pmax(2, plan$design$sample_size * c(plan$design$allocation, 1 - plan$design$allocation))
}

# The coefficients of the baseline model and of the richest. A factor is one term of a plan, and may be more in a fit.
level_coefficients <- function(plan, seen) {
  planned <- vapply(level_steps(plan), function(step) level_terms(step$model), 0)
  list(baseline = max(planned[1], seen$coefficients[[1]]), richest = max(planned, unlist(seen$coefficients)))
}

level_weighted <- function(plan) any(vapply(level_steps(plan), function(step) !is.null(step$follow_up), NA))

# Whether ruling 31 takes every model down to its intercept, at 3 events a term or more.
level_guarded <- function(plan) {
  last <- vapply(level_steps(plan), function(step) tail(c(step$model, unlist(step$fallback)), 1), "")
  whole_or(plan$estimator$events_per_term, 0) >= 3 && all(last == "1")
}

# The time, bound and alpha of each planned look that spends any, and of the end.
level_looks <- function(plan) {
  if (is.null(plan$sequential)) return(data.frame(time = 1, bound = whole_nominal(plan), alpha = plan$design$alpha))
  planned <- Reduce(function(looks, time) whole_add_look(plan, looks, time), whole_planned_looks(plan), NULL)
  looks <- data.frame(
    time = c(planned$time, 1), bound = c(planned$efficacy, whole_final_bound(plan, planned)),
    alpha = diff(c(0, planned$alpha, plan$design$alpha))
  )
  looks[looks$alpha > 0, ]
}

# ---- The outcome under the null ----
#
# An "outcome" holds the pairs of variances and of skewnesses, and `events`, the pair of e. For a ratio the variances
# are on the link's scale, and `curvature` is the pair of c.

level_binary_outcome <- function(plan, rates) {
  sizes <- level_planned_sizes(plan)
  rates <- pmin(pmax(rates, 0), 1)
  rates <- if (ratio_wanted(plan)) {
    ratio_restricted_rates(plan, rates, sizes, level_null(plan))
  } else {
    rpact_restricted_rates(rates * sizes, sizes, level_null(plan))
  }
  rates <- pmin(pmax(rates, 0.5 / sizes), 1 - 0.5 / sizes)
  variance <- rates * (1 - rates)
  outcome <- list(
    variance = variance, skewness = (1 - 2 * rates) / sqrt(variance), events = (2 * pmin(rates, 1 - rates))^0.75
  )
  if (!ratio_wanted(plan)) return(outcome)
  modifyList(outcome, list(
    variance = variance * ratio_slopes(plan, rates)^2,
    curvature = if (ratio_of_odds(plan)) outcome$skewness else sqrt(variance) / rates
  ))
}

# Both arms share one skewness, as they share one variance. Outcomes that do not vary have none.
level_continuous_outcome <- function(outcomes) {
  residuals <- unlist(lapply(outcomes, function(arm) unlist(arm) - mean(unlist(arm))))
  skewness <- if (any(residuals != 0)) mean(residuals^3) / mean(residuals^2)^1.5 else 0
  list(variance = c(1, 1), skewness = rep(skewness, 2), events = c(1, 1))
}

# A restricted mean, a ratio of means, or a mean with a composite event, with a margin: each arm has its own shape.
level_own_shapes <- function(outcomes) {
  moment <- function(power) unname(sapply(outcomes, function(arm) mean((unlist(arm) - mean(unlist(arm)))^power)))
  list(variance = moment(2), skewness = moment(3) / moment(2)^1.5, events = c(1, 1), own = TRUE)
}

# A ratio of means. The arms share one coefficient of variation, unless they have their own shapes: the assumed SD over
# the control's mean, or that of the known outcomes, each over its own arm's mean and with divisor m.
level_ratio_of_means <- function(plan, outcome, outcomes) {
  if (!ratio_wanted(plan)) return(outcome)
  squares <- lapply(outcomes, function(arm) (unlist(arm) / mean(unlist(arm)) - 1)^2)
  if (isTRUE(outcome$own)) {
    variance <- unname(sapply(squares, mean))
    return(modifyList(outcome, list(variance = variance, curvature = sqrt(variance))))
  }
  assumed <- if (is.null(plan$assumptions$sd)) 0 else plan$assumptions$sd / plan$assumptions$control
  c(outcome, list(curvature = rep(if (is.null(outcomes)) assumed else sqrt(mean(unlist(squares))), 2)))
}

level_null_rates <- function(plan, control) {
  if (ratio_wanted(plan)) ratio_rates(plan, control, level_null(plan)) else control + c(level_null(plan), 0)
}

level_control_rates <- function(plan) {
  fragile <- whole_test(plan) == "wald" && plan$design$allocation != 0.5 && nrow(level_looks(plan)) > 1
  whole_or(plan$assumptions$control, if (fragile) c(0.15, 0.5, 0.85) else 0.5)
}

# Every outcome that is tried. `seen` is NULL for a design.
level_outcomes <- function(plan, seen) {
  varying <- !is.null(seen) && all(sapply(seen$outcomes, function(arm) length(unique(unlist(arm))) > 1))
  fails <- "composite" %in% sapply(plan$intercurrent, `[[`, "strategy")
  shaped <- !level_of_proportions(plan) && (whole_is_survival(plan) || ratio_wanted(plan) || fails)
  if (shaped && level_null(plan) != 0 && varying) {
    shapes <- c(level_own_shapes, if (ratio_wanted(plan) || !whole_is_survival(plan)) level_continuous_outcome)
    return(lapply(shapes, function(shape) level_ratio_of_means(plan, shape(seen$outcomes), seen$outcomes)))
  }
  if (!level_of_proportions(plan)) {
    return(list(level_ratio_of_means(plan, level_continuous_outcome(seen$outcomes), seen$outcomes)))
  }
  if (!is.null(seen)) return(list(level_binary_outcome(plan, unlist(seen$means))))
  lapply(level_control_rates(plan), function(control) level_binary_outcome(plan, level_null_rates(plan, control)))
}

# The outcome at a fraction, with the pairs of m and of the shares of the variance.
level_arms <- function(plan, outcome, time) {
  size <- pmax(2, time * level_planned_sizes(plan))
  c(outcome, list(size = size, share = proportions(outcome$variance / size)))
}

# ---- D ----

# c: what the working models cost.
level_model_cost <- function(plan, coefficients, look) {
  options <- whole_options(plan)
  standardising <- options$standardised * coefficients$baseline * (if (whole_test(plan) == "wald") 2 else 1)
  if (options$small_sample) return(0)
  predicts_at_end <- whole_is_survival(plan) || identical(plan$missing$primary, "missing-at-random")
  cost <- standardising + 0.5 * coefficients$richest * (if (look) 1 else if (predicts_at_end) 1 / 3 else 0)
  if (level_of_proportions(plan)) 1.5 * cost else cost
}

# b: what the Wald test costs.
level_wald_cost <- function(plan, look) {
  if (whole_test(plan) != "wald") return(0)
  0.5 + 1.5 * (!whole_options(plan)$small_sample && (look || level_of_proportions(plan)))
}

# What an estimand adds to c and to b.
level_estimand_costs <- function(plan, look) {
  strategies <- sapply(plan$intercurrent, `[[`, "strategy")
  lopsided <- whole_test(plan) %in% c("score", "corrected-score") && identical(plan$estimator$final, "stratified") &&
    identical(plan$missing$primary, "missing-at-random") && plan$design$allocation != 0.5
  set_aside <- "hypothetical" %in% strategies && !whole_options(plan)$small_sample
  early <- "composite" %in% strategies && whole_test(plan) == "score" && !whole_is_survival(plan)
  list(c = as.numeric(lopsided && (look || whole_reassesses(plan))), b = 2 * set_aside + early)
}

# g: what it costs to crowd a logistic model's coefficients on few events.
level_crowding <- function(plan, coefficients, arms, look) {
  if (!look || !level_of_proportions(plan) || coefficients$richest == 0) return(0)
  if (level_guarded(plan)) return(0)
  parameters <- coefficients$richest + 1
  pmin(0.3, 2 * pmax(0, parameters / (arms$size * arms$events) - 0.15))
}

level_excess_variance <- function(plan, coefficients, outcome, time) {
  arms <- level_arms(plan, outcome, time)
  look <- time < 1
  added <- level_estimand_costs(plan, look)
  cost <- (level_model_cost(plan, coefficients, look) + added$c) / arms$events + level_wald_cost(plan, look) + added$b
  sum(arms$share * (cost / arms$size + level_crowding(plan, coefficients, arms, look)))
}

# ---- The level ----

level_effective_bound <- function(bound, excess, freedom, studentised, score) {
  bound / (sqrt(1 + excess) * (1 + (bound^2 + 1) / (4 * freedom))) +
    (studentised * (2 * bound^2 + 1) - score * (bound^2 - 1)) / 6
}

# u' for the bound at one fraction. After a reassessment, the second stage's D is taken to be that of the fraction.
# The curvature is a part of the skewness, so it too is taken 1.25 times.
level_bound_at <- function(plan, coefficients, outcome, time, bound) {
  test <- whole_test(plan)
  arms <- level_arms(plan, outcome, time)
  combined <- function(pair) whole_direction(plan) * sum(c(1, -1) * pair * arms$share^1.5 / sqrt(arms$size))
  skewness <- combined(arms$skewness)
  own <- if (whole_is_survival(plan) && !ratio_wanted(plan)) 1.25 else 0.5
  left <- if (isTRUE(arms$own)) own else if (identical(plan$estimator$final, "stratified")) 2 / 3 else 1 / 3
  studentised <- skewness * switch(test, wald = , t = 1.25, "corrected-t" = left, 0)
  score <- if (test == "score") 1.25 * skewness else 0
  if (test == "wald" && ratio_wanted(plan)) {
    score <- 1.25 * combined(arms$curvature)
    studentised <- studentised - score
  }
  freedom <- if (test == "wald") 1 / sum(arms$share^2 / (arms$size - 1)) else Inf
  excess <- level_excess_variance(plan, coefficients, outcome, time)
  shift <- 0
  weight <- plan$design$information_fraction
  if (whole_reassesses(plan) && time > weight) {
    excess <- (weight * level_excess_variance(plan, coefficients, outcome, weight) + (time - weight) * excess) / time
    wald_of_means <- test == "wald" && !level_of_proportions(plan)
    shift <- studentised - wald_of_means * 2 * mean(arms$skewness^2) / sum(arms$size)
  }
  level_effective_bound(bound, excess, freedom, min(studentised, studentised / 2), max(score, score / 2)) + shift
}

# The approximate type I error under each outcome that is tried.
level_errors <- function(plan, seen) {
  looks <- level_looks(plan)
  coefficients <- level_coefficients(plan, seen)
  shown <- if (whole_test(plan) != "wald" || !ratio_wanted(plan)) 1 else if (level_of_proportions(plan)) 1 / 3 else 1 / 2
  vapply(level_outcomes(plan, seen), function(outcome) {
    effective <- mapply(function(...) level_bound_at(plan, coefficients, outcome, ...), looks$time, looks$bound)
    (1 - shown) * plan$design$alpha + shown * sum(looks$alpha * pnorm(-effective) / pnorm(-looks$bound))
  }, 0)
}

# Whether an arm has too few outcomes for a stage, under any outcome that is tried.
level_too_few <- function(plan, seen) {
  staged <- nrow(level_looks(plan)) > 1 || whole_reassesses(plan)
  sizes <- level_planned_sizes(plan)
  if (!level_of_proportions(plan)) return(staged && min(sizes) < 22)
  rarer <- sapply(level_outcomes(plan, seen), function(outcome) sizes * outcome$events^(4 / 3) / 2)
  if (length(plan$estimator$strata) > 0 && min(sizes) < 22) return(TRUE)
  if (!whole_is_survival(plan)) {
    predicts <- identical(plan$missing$primary, "missing-at-random")
    held <- whole_test(plan) == "corrected-score" && whole_options(plan)$small_sample && level_guarded(plan)
    if (held) return(FALSE)
    fragile <- whole_test(plan) == "wald" && !level_guarded(plan) && level_coefficients(plan, seen)$richest > 0
    if (predicts && fragile && !whole_reassesses(plan)) return(min(rarer) < 5)
    return(whole_reassesses(plan) && min(rarer) < if (whole_test(plan) == "wald") 10 else 5)
  }
  min(rarer) < if (staged) 10 else if (whole_test(plan) != "corrected-score") 5 else 0
}

# ---- Building a case ----

# `shows` is a condition on `worst`, the place of the worst rate, and on `ratio`, the level over its limit.
level_case <- function(name, plan, seen = NULL, shows = TRUE) {
  errors <- level_errors(plan, seen)
  ratio <- max(errors) / (1.1 * plan$design$alpha)
  if (!isTRUE(eval(substitute(shows), list(worst = which.max(errors), ratio = ratio)))) stop("does not show: ", name)
  inputs <- list(name = name, plan = c(list(format = 1L, trial = name), plan))
  inputs$seen <- seen
  list(inputs = inputs, expected = list(level = max(errors), warned = ratio > 1 || level_too_few(plan, seen)))
}

# whole_plan, with the experimental arm's share and the keys of [estimator] given directly.
level_plan <- function(type, size, allocation = 0.5, estimator = NULL, ...) {
  plan <- whole_plan(type, size, ..., estimator = estimator)
  plan$design$allocation <- allocation
  plan
}

level_survival_plan <- function(measure, ..., margin = NULL) {
  level_plan("survival", ..., endpoint = c(list(censored = "CNSR", day = 365L, measure = measure), margin = margin),
             short_term = list(list(column = "X", model = "X + Z", day = 84L)))
}

level_pocock <- function(...) list(looks = list(...), efficacy = "pocock")

level_reassessment <- function() list(effect = "design", maximum = 2000L)

level_assumed <- function(experimental, control) list(experimental = experimental, control = control)

level_seen <- function(means, experimental, control, coefficients = c(1, 2)) {
  list(means = as.list(means), outcomes = list(experimental = as.list(experimental), control = as.list(control)),
       coefficients = as.list(as.integer(coefficients)))
}

# The known outcomes have other rates than the estimated ones, so that it shows which are used.
level_seen_rates <- function(means, ...) level_seen(means, c(1, 0, 0, 1, 0), c(0, 1, 1, 1), ...)

# The arms have one shape, skewed to the right or to the left, about means that are not the estimated ones.
level_seen_skew <- function(side, ...) {
  shape <- side * c(0.5, 1, 1.25, 2, 2.5, 4, 11)
  level_seen(c(21, 19), 20 + shape, 17 + shape, ...)
}

# ---- Tests, skewness and rates ----

level_skewness_cases <- function() {
  rare <- function(test, allocation, ...) {
    level_plan("binary", 240, allocation, list(test = test), assumptions = level_assumed(0.25, 0.1), ...)
  }
  list(
    level_case("Wald test of rare events, with the skewness against it", rare("wald", 0.75)),
    level_case("Wald test of rare events, with the skewness for it", rare("wald", 0.25)),
    level_case("score test, with the skewness against it", rare("score", 0.25, sequential = level_pocock(0.5))),
    level_case("score test, with the skewness for it", rare("score", 0.75)),
    level_case("corrected score test, which has no skewness",
               rare("corrected-score", 0.25, sequential = level_pocock(0.3, 0.5))),
    level_case("a margin at high rates",
               level_plan("binary", 300, endpoint = list(margin = 0.1), assumptions = level_assumed(0.92, 0.92))),
    level_case("a margin, lower is better, and estimated rates off the null",
               level_plan("binary", 200, 0.4, endpoint = list(better = "lower", margin = 0.08)),
               level_seen_rates(c(0.07, 0.16))),
    level_case("a design of means has no skewness",
               level_plan("continuous", 60, 0.7, assumptions = c(level_assumed(24, 20), sd = 4))),
    level_case("t test, with the skewness against it", level_plan("continuous", 90, 0.75, list(test = "t")),
               level_seen_skew(1)),
    level_case("corrected t test, with the skewness against it",
               level_plan("continuous", 90, 0.75, list(test = "corrected-t")), level_seen_skew(1)),
    level_case("t test, lower is better, with the skewness for it",
               level_plan("continuous", 90, 0.75, list(test = "t"), endpoint = list(better = "lower")),
               level_seen_skew(1)),
    level_case("arms of different shapes share one skewness", level_plan("continuous", 80, 0.3),
               level_seen(c(12, 9), c(2, 11, 13, 14, 14.5, 16), c(8, 8.5, 9, 12)))
  )
}

level_edge_cases <- function() {
  list(
    level_case("constant outcomes", level_plan("continuous", 50, 0.7), level_seen(c(7, 5), rep(7, 4), rep(5, 3))),
    level_case("no events in either arm", level_plan("binary", 120, 0.7), level_seen(c(0, 0), rep(0, 4), rep(0, 3))),
    level_case("events for everyone",
               level_plan("binary", 120, 0.7, list(test = "score"), sequential = level_pocock(0.5)),
               level_seen(c(1, 1), rep(1, 4), rep(1, 3))),
    level_case("an estimated probability above 1", level_survival_plan("probability", 150, 0.4),
               level_seen_rates(c(1.03, 0.85))),
    level_case("an estimated probability below 0", level_survival_plan("probability", 150, 0.4),
               level_seen_rates(c(0.2, -0.03))),
    level_case("a margin that puts the experimental rate below 0",
               level_plan("binary", 200, endpoint = list(margin = 0.1), assumptions = level_assumed(0.08, 0.06))),
    level_case("an arm of fewer than two at a look",
               level_plan("continuous", 24, 0.8, sequential = level_pocock(0.25, 0.5)), level_seen_skew(-1)),
    level_case("an arm of fewer than two at the planned size", level_plan("binary", 20, 0.92),
               level_seen_rates(c(0.1, 0.4)))
  )
}

# With no assumed rate, a Wald test with unequal arms and efficacy bounds is fragile.
level_rate_cases <- function() {
  bounded <- function(allocation, ...) level_plan("binary", 400, allocation, sequential = level_pocock(0.5), ...)
  list(
    level_case("fragile, and worst at 15%", bounded(0.7), shows = worst == 1),
    level_case("fragile, and worst at 50%", bounded(0.52, endpoint = list(superiority_margin = 0.1)),
               shows = worst == 2),
    level_case("fragile, and worst at 85%", bounded(0.3), shows = worst == 3),
    level_case("not fragile with an assumed rate", bounded(0.7, assumptions = level_assumed(0.55, 0.4))),
    level_case("not fragile with equal arms", bounded(0.5)),
    level_case("not fragile with a score test", bounded(0.7, list(test = "score"))),
    level_case("not fragile with the paper's one look", level_plan("binary", 400, 0.7)),
    level_case("not fragile with looks at futility alone",
               level_plan("binary", 400, 0.7, sequential = list(looks = list(0.3, 0.5), efficacy = "none"),
                          futility = list(rule = "obrien-fleming")))
  )
}

# ---- The working models ----

level_model_cases <- function() {
  rich <- function(type, estimator, follow_up = NULL, ...) {
    level_plan(type, 260, 0.6, estimator, sequential = level_pocock(0.5), ...,
               baseline = list(model = "Z + C(SITE)", follow_up = follow_up),
               short_term = list(list(column = "X", model = "X * Z + C(SITE)")))
  }
  standardised <- function(...) list(final = "standardised", ...)
  small <- standardised(variance = "small-sample")
  rates <- level_seen_rates(c(0.42, 0.3), c(2, 4))
  list(
    level_case("standardised Wald test, whose fits have more coefficients than terms", rich("binary", standardised()),
               level_seen_rates(c(0.42, 0.3), c(4, 6))),
    level_case("standardised t test, whose fits have fewer coefficients than terms",
               rich("continuous", standardised(test = "t")), level_seen_skew(-1, c(1, 2))),
    level_case("small-sample variance of standardised proportions", rich("binary", small), rates),
    level_case("small-sample variance of weighted proportions",
               rich("binary", list(test = "corrected-score", variance = "small-sample"), follow_up = "Z"), rates),
    level_case("small-sample variance of standardised and weighted means", rich("continuous", small, follow_up = "Z")),
    level_case("weighting adds nothing to Eq. (1), nor does the rule of failure",
               rich("binary", NULL, follow_up = "Z", missing = list(primary = "failure")), rates),
    level_case("outcomes missing at random", rich("continuous", NULL, missing = list(primary = "missing-at-random"))),
    level_case("a restricted mean", level_survival_plan("restricted-mean", 120, 0.7, list(test = "t")),
               level_seen(c(300, 280), c(40, 250, 365, 365, 365), c(40, 250, 365, 365, 365))),
    level_case("a restricted mean with a margin, whose arms have their own shapes",
               level_survival_plan("restricted-mean", 120, 0.5, list(test = "corrected-t"), margin = 30),
               level_seen(c(300, 330), c(40, 150, 250, 365, 365), c(200, 365, 365, 365, 365))),
    level_case("the same with an arm that does not vary",
               level_survival_plan("restricted-mean", 120, 0.7, list(test = "corrected-t"), margin = 30),
               level_seen(c(300, 365), c(40, 150, 250, 365, 365), rep(365, 5))),
    level_case("the baseline model is the richest",
               level_plan("continuous", 100, sequential = level_pocock(0.5),
                          baseline = list(model = "(Z + AGE) * SEX")))
  )
}

# At 15%, the small arm is above g's range at the first look and inside it at the second. The large arm is below it.
level_crowding_cases <- function() {
  crowded <- function(events_per_term, last, looks = level_pocock(0.3, 0.5), rate = 0.15, ...) {
    level_plan("binary", 264, 0.75, c(list(test = "corrected-score"), events_per_term = events_per_term), ...,
               sequential = looks, assumptions = level_assumed(rate + 0.2, rate),
               baseline = list(model = "Z", fallback = list("1")),
               short_term = list(list(column = "X", model = "X + Z", fallback = last)))
  }
  guard <- list("X", "1")
  list(
    level_case("crowding above, inside and below its range", crowded(NULL, guard)),
    level_case("fewer than 3 events a term are no guard", crowded(2L, guard)),
    level_case("a last fallback with a term is no guard", crowded(3L, list("X"))),
    level_case("guarded models are not crowded", crowded(3L, guard, rate = 0.04)),
    level_case("guarded models with a reassessment and too few responders",
               crowded(3L, guard, rate = 0.04, reassessment = level_reassessment())),
    level_case("no predictors, so no crowding", modifyList(
      level_plan("binary", 80, sequential = level_pocock(0.3, 0.5), assumptions = level_assumed(0.35, 0.05)),
      list(baseline = list(model = "1"), short_term = NULL)
    ))
  )
}

# ---- Reassessment, and the limit ----

level_reassessment_cases <- function() {
  reassessed <- function(type, ...) level_plan(type, 160, 0.7, ..., reassessment = level_reassessment())
  list(
    level_case("a Wald test of skewed means, with looks before, at and after the reassessment",
               reassessed("continuous", sequential = level_pocock(0.25, 0.5, 0.75)), level_seen_skew(1)),
    level_case("a reassessed t test, with the skewness for it and a look that spends nothing",
               reassessed("continuous", list(test = "t"), design = list(information_fraction = 0.4),
                          sequential = c(level_pocock(0.4, 0.7), list(futility_only = list(0.4)))),
               level_seen_skew(-1)),
    level_case("a reassessed Wald test of proportions", reassessed("binary"), level_seen_rates(c(0.3, 0.2))),
    level_case("a reassessed score test", reassessed("binary", list(test = "score")), level_seen_rates(c(0.8, 0.7)))
  )
}

level_strata_cases <- function() {
  held <- list(test = "corrected-score", variance = "small-sample", strata = list("G"))
  blocks <- function(size) level_plan("binary", size, 0.25, held)
  predicting <- function(allocation = 0.25, primary = "missing-at-random", test = "corrected-score", ...) {
    level_plan("binary", 165, allocation, c(modifyList(held, list(test = test)), final = "stratified"),
               missing = list(primary = primary), assumptions = level_assumed(0.6, 0.35), ...)
  }
  rare <- function(...) {
    level_plan("binary", 200, 0.5, modifyList(c(held, events_per_term = 3L), list(...)), reassessment = again,
               baseline = list(model = "Z", fallback = list("1")), assumptions = level_assumed(0.2, 0.04),
               short_term = list(list(column = "X", model = "X + Z", fallback = list("1"))))
  }
  rescued <- function(strategy, ...) {
    level_plan("binary", 200, 0.5, list(...), endpoint = list(day = 20L), subjects = list(randomized = "RAND"),
               short_term = list(list(column = "X", model = "X + Z", day = 8L)),
               missing = list(primary = "missing-at-random", short_term = "mean"),
               intercurrent = list(list(event = "rescue", date = "RESCUE", strategy = strategy)))
  }
  separating <- function(rate, ...) {
    level_plan("binary", 400, 0.5, list(variance = "small-sample"), missing = list(primary = "missing-at-random"),
               assumptions = level_assumed(0.2, rate), ...)
  }
  failing <- function() {
    level_plan("continuous", 80, 0.5, list(test = "corrected-t"), endpoint = list(margin = 0.5, day = 20L),
               subjects = list(randomized = "RAND"), short_term = list(list(column = "X", model = "X + Z", day = 8L)),
               missing = list(primary = "failure", failure_value = -1),
               intercurrent = list(list(event = "rescue", date = "RESCUE", strategy = "composite")))
  }
  again <- level_reassessment()
  list(
    level_case("blocks, with 21 subjects in an arm", blocks(84), shows = ratio < 1),
    level_case("blocks, with 22", blocks(88), shows = ratio < 1),
    level_case("strata, dropouts and unequal arms, reassessed", predicting(reassessment = again), shows = ratio > 1),
    level_case("the same with one stage", predicting(), shows = ratio < 1),
    level_case("the same with a look that spends alpha", predicting(sequential = level_pocock(0.5))),
    level_case("the same with equal arms", predicting(0.5, reassessment = again), shows = ratio < 1),
    level_case("the same with dropout as failure", predicting(primary = "failure", reassessment = again),
               shows = ratio < 1),
    level_case("the same with Wald's test", predicting(test = "wald", reassessment = again)),
    level_case("four events are enough with all that init drafts", rare(), shows = ratio < 1),
    level_case("but not with the plain score test", rare(test = "score"), shows = ratio < 1),
    level_case("nor with Eq. (1)", rare(variance = "paper")),
    level_case("nor with unguarded models", rare(events_per_term = 0L)),
    level_case("a hypothetical event under Eq. (1)", rescued("hypothetical", test = "score")),
    level_case("the same with the small-sample variance",
               rescued("hypothetical", test = "score", variance = "small-sample")),
    level_case("a composite event with the score test", rescued("composite", test = "score")),
    level_case("the same with the corrected one", rescued("composite", test = "corrected-score")),
    level_case("Wald's test with dropouts to predict from just under 5 events", separating(0.0248), shows = ratio < 1),
    level_case("the same with just over 5", separating(0.0252), shows = ratio < 1),
    level_case("the same with just under 10 and a reassessment", separating(0.049, reassessment = again)),
    level_case("a stratified corrected t test", level_seen_skew(1),
               plan = level_plan("continuous", 150, 0.7, list(test = "corrected-t", final = "stratified",
                                                              strata = list("G")))),
    level_case("failures and a margin give the arms their own shapes", failing(),
               level_seen(c(0, 0.5), c(-1, -1, 0, 0.5, 1.5), c(-1, 0, 0, 0.5, 3))),
    level_case("the same, mirrored", failing(), level_seen(c(0, 0.5), c(-1, -1, -1, 0, 3), c(-1, 0.5, 1, 1, 1)))
  )
}

level_limit_cases <- function() {
  means <- function(size, alpha) level_plan("continuous", size, design = list(alpha = alpha))
  rates <- function(size) {
    level_plan("binary", size, design = list(alpha = 0.01),
               sequential = list(looks = list(0.5, 0.75), efficacy = "obrien-fleming"))
  }
  list(
    level_case("just below the limit", means(83, 0.025), shows = whole_just_below(ratio, 1, 0.005)),
    level_case("just above the limit", means(80, 0.025), shows = whole_just_above(ratio, 1, 0.005)),
    level_case("just below the limit at alpha 0.01", rates(410), shows = whole_just_below(ratio, 1, 0.005)),
    level_case("just above the limit at alpha 0.01", rates(395), shows = whole_just_above(ratio, 1, 0.005))
  )
}

# ---- Ratios ----

level_ratio_plan <- function(type, size, allocation, test, contrast = "ratio", endpoint = NULL, ...) {
  level_plan(type, size, allocation, list(test = test), endpoint = c(list(contrast = contrast), endpoint), ...)
}

level_ratio_rate_cases <- function() {
  vaccine <- function(test) {
    level_ratio_plan("binary", 600, 0.6667, test, endpoint = list(better = "lower", superiority_margin = 0.7),
                     assumptions = level_assumed(0.02, 0.08))
  }
  reassessed <- function(rate) {
    level_plan("binary", 400, 0.25, list(variance = "small-sample"), assumptions = level_assumed(0.3, rate),
               reassessment = level_reassessment())
  }
  list(
    level_case("Wald test of a ratio of 0.7, 2:1", vaccine("wald")),
    level_case("score test of a ratio of 0.7, 2:1", vaccine("score")),
    level_case("a reassessed Wald test with just under ten events in an arm", reassessed(0.099), shows = ratio < 1),
    level_case("the same with just over ten", reassessed(0.101), shows = ratio < 1),
    level_case("Wald test of an odds ratio, whose curvature takes all the skewness",
               level_ratio_plan("binary", 200, 0.25, "wald", "odds-ratio", assumptions = level_assumed(0.3, 0.12))),
    level_case("score test of an odds ratio with a margin, and estimated rates off the null",
               level_ratio_plan("binary", 180, 0.7, "score", "odds-ratio", list(margin = 0.5),
                                sequential = level_pocock(0.5)), level_seen_rates(c(0.9, 0.82))),
    level_case("a fragile Wald test of a ratio, whose margin puts a rate above 1",
               level_ratio_plan("binary", 300, 0.3, "wald", endpoint = list(better = "lower", margin = 1.25),
                                sequential = level_pocock(0.5))),
    level_case("a reassessed Wald test of a ratio, with no events in one arm",
               level_ratio_plan("binary", 160, 0.7, "wald", endpoint = list(better = "lower"),
                                reassessment = level_reassessment()), level_seen_rates(c(0, 0.25))),
    level_case("corrected score test of a ratio of survival probabilities", modifyList(
      level_survival_plan("probability", 150, 0.4, list(test = "corrected-score"), margin = 0.8),
      list(endpoint = list(contrast = "ratio"))
    ), level_seen_rates(c(0.62, 0.7)))
  )
}

level_ratio_mean_cases <- function() {
  shape <- c(0.5, 1, 1.25, 2, 2.5, 4, 11)
  unlike <- level_seen(c(12, 9), c(2, 11, 13, 14, 14.5, 16), 6 + shape)
  list(
    level_case("Wald test of a ratio of means, with nothing assumed", level_ratio_plan("continuous", 60, 0.7, "wald")),
    level_case("Wald test of a ratio of means, with an assumed coefficient of variation",
               level_ratio_plan("continuous", 60, 0.3, "wald", assumptions = c(level_assumed(14, 10), sd = 6))),
    level_case("a reassessed Wald test of a ratio of means, whose arms are in proportion",
               level_ratio_plan("continuous", 120, 0.7, "wald", reassessment = level_reassessment()),
               level_seen(c(4.5, 3), 1.5 * shape, shape)),
    level_case("t test of a ratio of means with a margin, which has no curvature",
               level_ratio_plan("continuous", 90, 0.75, "t", endpoint = list(margin = 0.8)), level_seen_skew(1)),
    level_case("corrected t test of a ratio of means with a margin, whose arms have their own shapes",
               level_ratio_plan("continuous", 90, 0.6, "corrected-t", endpoint = list(margin = 0.8)), unlike),
    level_case("corrected t test of a ratio of means with no margin, whose arms share a shape",
               level_ratio_plan("continuous", 90, 0.6, "corrected-t"), unlike),
    level_case("Wald test of a ratio of means with a margin, whose arms have their own curvatures",
               level_ratio_plan("continuous", 90, 0.6, "wald", endpoint = list(superiority_margin = 1.1)), unlike)
  )
}

# ---- Entry points ----

approximate_ratio_levels <- function() c(level_ratio_rate_cases(), level_ratio_mean_cases())

approximate_levels <- function() {
  c(
    level_skewness_cases(), level_edge_cases(), level_rate_cases(), level_model_cases(), level_crowding_cases(),
    level_reassessment_cases(), level_limit_cases(), level_strata_cases()
  )
}
