# Part of the reference for a whole trial: ratios and odds ratios, section E15 of specs/estimands.md.
# Written by a model from specs/ and docs/ alone, without sight of the Python code.
#
# Effects are on the link's scale until ratio_reported() turns a step's fields into ratios. A pair holds the
# experimental arm's value, then the control's. A "scale" is the pair of slopes without their signs.

# ---- The link ----

ratio_wanted <- function(plan) whole_or(plan$endpoint$contrast, "difference") != "difference"

ratio_of_odds <- function(plan) identical(plan$endpoint$contrast, "odds-ratio")

ratio_of_proportions <- function(plan) ratio_wanted(plan) && level_of_proportions(plan)

ratio_contrast <- function(plan, means) {
  linked <- if (ratio_of_odds(plan)) qlogis(means) else log(means)
  linked[1] - linked[2]
}

ratio_slopes <- function(plan, means) 1 / if (ratio_of_odds(plan)) means * (1 - means) else means

# The pair of rates with this control rate and this effect.
ratio_rates <- function(plan, control, effect) {
  c(if (ratio_of_odds(plan)) plogis(qlogis(control) + effect) else control * exp(effect), control)
}

ratio_null <- function(plan) log(whole_or(plan$endpoint$margin, whole_or(plan$endpoint$superiority_margin, 1)))

ratio_held <- function(value, by = 0) pmin(pmax(value, by), 1 - by)

ratio_reported <- function(plan, fields) {
  if (!ratio_wanted(plan)) return(fields)
  effects <- grepl("(^|[._])(estimate|lower|upper)$|^design_effect$|^bounds.*\\.effect$", names(fields))
  replace(fields, effects, lapply(fields[effects], function(effect) whole_finite(exp(effect))))
}

# ---- Estimates ----

ratio_no_events <- function(plan, means) {
  ratio_of_proportions(plan) && (any(means <= 1e-9) || (ratio_of_odds(plan) && any(means >= 1 - 1e-9)))
}

ratio_known <- function(subjects) sapply(combined_arms(subjects$treated), function(arm) sum(arm & subjects$complete))

# The means at which the estimate and the slopes are taken.
ratio_usable_means <- function(plan, means, subjects) {
  known <- ratio_known(subjects)
  if (ratio_no_events(plan, means)) return((known * ratio_held(means) + 0.5) / (known + 1))
  if (any(means <= 0)) stop("a ratio of means that are not both above 0")
  means
}

ratio_scale <- function(plan, means, subjects) {
  if (ratio_wanted(plan)) ratio_slopes(plan, ratio_usable_means(plan, means, subjects)) else c(1, 1)
}

# Completes an analysis whose variances already have the slopes. The effective sizes keep the `unreplaced` variance.
ratio_analysis <- function(plan, analysis) {
  if (!ratio_wanted(plan)) return(analysis)
  usable <- ratio_usable_means(plan, analysis$means, analysis)
  scale <- ratio_slopes(plan, usable)
  analysis[c("usable", "scale", "estimate")] <- list(usable, scale, ratio_contrast(plan, usable))
  if (!ratio_no_events(plan, analysis$means)) return(analysis)
  if (analysis$variance == 0) whole_uncovered("a ratio when neither arm varies")
  variance <- sum(scale^2 * usable * (1 - usable) / (ratio_known(analysis) + 1))
  modifyList(analysis, list(
    unreplaced = analysis$variance, variance = variance, end_of_study = analysis$fraction * variance
  ))
}

# ---- Tests ----

# The most likely pair of rates under a null. Each is the root of a quadratic, in the form that loses no digits.
ratio_restricted_rates <- function(plan, rates, sizes, null) {
  rho <- exp(null)
  events <- rates * sizes
  total <- sum(events)
  if (!ratio_of_odds(plan)) {
    terms <- c(rho, 1) * (sizes + rev(events))
    root <- sqrt(diff(terms)^2 + 4 * rho * prod(sizes - events))
    return(ratio_held(c(rho, 1) * 2 * total / (sum(terms) + root)))
  }
  square <- rho * sum(sizes - events)
  linear <- sum(c(rho, 1) * (sizes - total))
  root <- sqrt(linear^2 + 4 * square * total)
  odds <- if (linear > 0) 2 * total / (linear + root) else (root - linear) / (2 * square)
  1 / (1 + 1 / (c(rho, 1) * odds))
}

# w, as the multiple that stays finite at a rate of 0 or 1.
ratio_weights <- function(plan, restricted, null) {
  c(1, -1) * if (ratio_of_odds(plan)) rev(restricted * (1 - restricted)) else c(1, exp(null))
}

# The variance and third moment of a weighted sum of two proportions.
ratio_moments <- function(weights, rates, sizes) {
  spread <- rates * (1 - rates)
  c(sum(weights^2 * spread / sizes), sum(weights^3 * spread * (1 - 2 * rates) / sizes^2))
}

ratio_standardised <- function(score, moments, corrected) {
  if (moments[1] == 0) return(0)
  z <- score / sqrt(moments[1])
  if (corrected) whole_skew_corrected(z, moments[2] / moments[1]^1.5 / 6) else z
}

ratio_score <- function(plan, means, arms, null, corrected) {
  restricted <- ratio_restricted_rates(plan, arms$mean, arms$effective_size, null)
  weights <- ratio_weights(plan, restricted, null)
  moments <- ratio_moments(weights, restricted, arms$effective_size)
  ratio_standardised(sum(weights * (means - restricted)), moments, corrected)
}

ratio_fieller <- function(means, arms, null) {
  arms$variance <- arms$variance * c(1, exp(2 * null))
  whole_welch(means[1], arms, exp(null) * means[2])
}

ratio_arm_statistic <- function(plan, means, arms) {
  test <- whole_test(plan)
  if (test == "t") return(function(null) ratio_fieller(means, arms, null))
  if (test == "corrected-t") return(function(null) whole_corrected_t(ratio_fieller(means, arms, null), arms))
  function(null) ratio_score(plan, means, arms, null, corrected = test == "corrected-score")
}

ratio_invert <- function(statistic, z) {
  if (statistic(-20) < z) return(-Inf)
  if (statistic(20) > z) return(Inf)
  whole_root(function(null) statistic(null) - z, c(-20, 20))
}

# The second stage's statistic. It carries that stage's own `estimate` and `variance`, if its ratio exists.
ratio_second_stage <- function(plan, means, arms) {
  statistic <- ratio_arm_statistic(plan, means, arms)
  size <- arms$effective_size
  held <- if (level_of_proportions(plan)) ratio_held(means, pmin(0.5, 0.5 / size)) else means
  if (any(held <= 0)) return(statistic)
  spread <- if (level_of_proportions(plan)) held * (1 - held) else arms$variance
  variance <- sum(ratio_slopes(plan, held)^2 * spread / size)
  structure(statistic, stage = list(estimate = ratio_contrast(plan, held), variance = variance))
}

# Ruling 13's estimate, from the two stages' estimates and variances.
ratio_weighted_estimate <- function(first, second, weight) {
  stage <- attr(second, "stage")
  if (is.null(stage)) return(NULL)
  weighted.mean(c(first$estimate, stage$estimate), sqrt(c(weight, 1 - weight) / c(first$variance, stage$variance)))
}

# ---- Between an effect and Z ----

ratio_shares <- function(plan) c(plan$design$allocation, 1 - plan$design$allocation)

# u, the variance of a trial of one subject.
ratio_unit_variance <- function(plan, means, variances = means * (1 - means)) {
  sum(ratio_slopes(plan, means)^2 * variances / ratio_shares(plan))
}

# The expected Z as a function of the effect, where `variance` belongs to the pair of `means`.
ratio_expected_z <- function(plan, means, variance) {
  null <- ratio_null(plan)
  direction <- whole_direction(plan)
  if (!level_of_proportions(plan)) return(function(effect) direction * (effect - null) / sqrt(variance))
  rates_at <- function(effect) c(ratio_held(ratio_rates(plan, means[2], effect)[1], 1e-9), means[2])
  size <- ratio_unit_variance(plan, rates_at(ratio_contrast(plan, means))) / variance
  function(effect) {
    rates <- rates_at(effect)
    direction * if (whole_test(plan) == "wald") {
      (ratio_contrast(plan, rates) - null) / sqrt(ratio_unit_variance(plan, rates) / size)
    } else {
      ratio_score(plan, rates, list(mean = rates, effective_size = size * ratio_shares(plan)), null, FALSE)
    }
  }
}

# The effect at z. Wald's expected Z turns back toward 0, so the first crossing is sought on a grid.
ratio_effect_at <- function(plan, means, variance, z) {
  if (!level_of_proportions(plan)) return(whole_effect(plan, z * sqrt(variance)))
  if (z == 0) return(ratio_null(plan))
  expected <- ratio_expected_z(plan, means, variance)
  side <- sign(z) * whole_direction(plan)
  grid <- ratio_null(plan) + side * seq(0, 8, by = 0.01)
  beyond <- Position(function(effect) expected(effect) / z >= 1, grid)
  if (is.na(beyond)) side * Inf else whole_root(function(effect) expected(effect) - z, grid[beyond - 1:0])
}

ratio_assumed_means <- function(plan) c(plan$assumptions$experimental, plan$assumptions$control)

ratio_assumed_drift <- function(plan, analysis) {
  ratio_expected_z(plan, analysis$usable, analysis$end_of_study)(ratio_contrast(plan, ratio_assumed_means(plan)))
}

# ---- Planning ----

# The benefit and the SDs of a trial of one subject, under the null and the assumed rates, for the pooled size.
ratio_pooled_terms <- function(plan) {
  assumed <- ratio_assumed_means(plan)
  shares <- ratio_shares(plan)
  restricted <- ratio_restricted_rates(plan, assumed, shares, ratio_null(plan))
  weights <- ratio_weights(plan, restricted, ratio_null(plan))
  spread <- function(rates) sqrt(ratio_moments(weights, rates, shares)[1])
  list(benefit = sum(weights * (assumed - restricted)), null = spread(restricted), assumed = spread(assumed))
}
