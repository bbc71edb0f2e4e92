# Part of the reference for a whole trial: from the estimates to each Z and interval.
# Written by a model from the paper, specs/ and docs/ alone, without sight of the Python code.
# The corrected t test is by a model that had seen it.

# ---- Tests (ruling 12 and E10) ----
#
# A "statistic" is a function that gives the Z against any null difference. It falls as that difference rises.
# With a ratio, the difference is that of the logarithms or logits.

whole_test <- function(plan) whole_or(plan$estimator$test, "wald")

whole_direction <- function(plan) if (plan$endpoint$better == "higher") 1 else -1

whole_margin <- function(plan) {
  if (ratio_wanted(plan)) return(-whole_direction(plan) * ratio_null(plan))
  whole_or(plan$endpoint$margin, 0) - whole_or(plan$endpoint$superiority_margin, 0)
}

whole_z <- function(plan, statistic) whole_direction(plan) * statistic(-whole_direction(plan) * whole_margin(plan))

# Experimental minus control, for a benefit beyond the null.
whole_effect <- function(plan, benefit) whole_direction(plan) * (benefit - whole_margin(plan))

# One over the standard error of a Wald statistic, or of a combination of them.
whole_slope <- function(plan, statistic) if (whole_test(plan) == "wald") statistic(0) - statistic(1) else NA

whole_nominal <- function(plan) qnorm(plan$design$alpha, lower.tail = FALSE)

# The pairs of counts, means and sample variances of the known outcomes, with any weights, and the effective sizes.
whole_arm_outcomes <- function(analysis) {
  groups <- combined_arms(analysis$treated)
  weight <- whole_or(analysis$weight, analysis$complete)
  known <- lapply(groups, function(arm) which(arm & analysis$complete))
  over_known <- function(moment) sapply(known, function(rows) moment(analysis$y[rows], weight[rows]))
  count <- lengths(known)
  spread <- over_known(combined_spread)
  arms <- list(
    count = count, mean = over_known(weighted.mean), variance = spread * count / (count - 1), effective_size = count
  )
  arms$skewness <- over_known(function(y, w) weighted.mean((y - weighted.mean(y, w))^3, w)) / spread^1.5
  if (is.null(analysis$allowance)) return(arms)
  members <- if (analysis$censored) sapply(groups, sum) else count
  variance <- whole_or(analysis$unreplaced, analysis$variance) / analysis$allowance
  size <- members * sum(whole_or(analysis$scale, 1)^2 * spread / members) / variance
  arms$effective_size <- if (analysis$adjusted) size else size * min(1, length(analysis$y) / sum(size))
  arms
}

whole_skew_corrected <- function(z, sixth) 2 * (z + sixth) / (1 + sqrt(max(0, 1 + 4 * sixth * (z + sixth))))

whole_score <- function(estimate, arms, null, corrected) {
  size <- arms$effective_size
  rates <- rpact_restricted_rates(arms$mean * size, size, null)
  variance <- sum(rates * (1 - rates) / size)
  z <- (estimate - null) / sqrt(variance)
  if (!corrected) return(z)
  whole_skew_corrected(z, sum(c(1, -1) * rates * (1 - rates) * (1 - 2 * rates) / size^2) / variance^1.5 / 6)
}

whole_welch <- function(estimate, arms, null) {
  parts <- arms$variance / arms$effective_size
  t <- (estimate - null) / sqrt(sum(parts))
  -sign(t) * qnorm(pt(-abs(t), sum(parts)^2 / sum(parts^2 / (arms$count - 1))))
}

# The root of x - gamma x^2 / 3 = z between 0 and z, in the tail that the skewness makes too heavy.
whole_corrected_t <- function(z, arms) {
  shares <- proportions(1 / arms$count)
  gamma <- weighted.mean(arms$skewness, arms$count) * sum(c(1, -1) * shares^1.5 / sqrt(arms$count))
  if (gamma * z >= 0) z else uniroot(function(x) x - gamma * x^2 / 3 - z, c(0, z), tol = 1e-14)$root
}

whole_arm_statistic <- function(plan, estimate, arms) {
  test <- whole_test(plan)
  if (test == "t") return(function(null) whole_welch(estimate, arms, null))
  if (test == "corrected-t") return(function(null) whole_corrected_t(whole_welch(estimate, arms, null), arms))
  function(null) whole_score(estimate, arms, null, corrected = test == "corrected-score")
}

whole_wald <- function(estimate, variance) function(null) (estimate - null) / sqrt(variance)

whole_statistic <- function(plan, analysis) {
  if (whole_test(plan) == "wald") return(whole_wald(whole_estimate(analysis), analysis$variance))
  if (strat_scored(plan) && !is.null(analysis$layout)) return(strat_score(plan, analysis$layout))
  if (ratio_wanted(plan)) return(ratio_arm_statistic(plan, analysis$means, whole_arm_outcomes(analysis)))
  whole_arm_statistic(plan, whole_estimate(analysis), whole_arm_outcomes(analysis))
}

# The null difference against which the statistic is z. The search starts around the analysis's estimate.
whole_invert <- function(plan, statistic, analysis, z) {
  if (ratio_wanted(plan) && whole_test(plan) != "wald") return(ratio_invert(statistic, z))
  range <- whole_estimate(analysis) + c(-5, 5) * sqrt(analysis$variance)
  if (plan$endpoint$type == "binary" && !ratio_wanted(plan)) range <- pmin(pmax(range, -0.99), 0.99)
  whole_root(function(null) statistic(null) - z, range, extendInt = "downX")
}

whole_interval <- function(plan, statistic, analysis, bound) {
  if (!is.finite(bound)) return(list(lower = NA, upper = NA))
  list(lower = whole_invert(plan, statistic, analysis, bound), upper = whole_invert(plan, statistic, analysis, -bound))
}

# ---- The second stage (section 3.2, rulings 13, 21 and 26, and E10) ----

# Ruling 26: the factor on the second stage's variance, when the look had `share` of the information.
whole_thin_inflation <- function(share, first, later) {
  pmax(1, min(0.1, 1 - sum(first$complete) / sum(later$complete)) / (1 - share))
}

whole_wald_increment <- function(first, later) {
  share <- later$variance / first$variance
  if (share >= 1) return(NULL)
  estimate <- (whole_estimate(later) - share * whole_estimate(first)) / (1 - share)
  whole_wald(estimate, later$variance / (1 - share) * whole_thin_inflation(share, first, later))
}

whole_share <- function(plan, first, later) {
  if (!identical(plan$missing$primary, "missing-at-random")) return(first$fraction / later$fraction)
  sum(whole_arm_outcomes(first)$effective_size) / sum(whole_arm_outcomes(later)$effective_size)
}

# Welch's degrees of freedom count the later outcomes, even where p and v are those of all the final data.
whole_arm_increments <- function(plan, first, later) {
  before <- whole_arm_outcomes(first)$effective_size
  after <- whole_arm_outcomes(later)$effective_size
  share <- whole_or(first$held_share, whole_share(plan, first, later)) * (before / sum(before)) / (after / sum(after))
  if (any(share >= 1)) return(NULL)
  new <- !later$id %in% first$id[first$complete]
  weighted <- whole_is_survival(plan) || whole_is_weighted(plan)
  arms <- whole_arm_outcomes(if (weighted) later else whole_complete_cases(plan, later, new))
  arms$skewness <- whole_arm_outcomes(later)$skewness
  if (weighted) arms$count <- arms$count - whole_arm_outcomes(first)$count
  arms$effective_size <- after * (1 - share) / whole_thin_inflation(share, first, later)
  means <- (later$means - share * first$means) / (1 - share)
  if (!weighted && plan$endpoint$type == "binary") arms$mean <- means <- pmin(pmax(means, 0), 1)
  if (ratio_wanted(plan)) return(ratio_second_stage(plan, means, arms))
  whole_arm_statistic(plan, means[1] - means[2], arms)
}

# The name of the test, the statistic of the second stage, and the inverse-normal combination of both stages. A
# score or t test of a ratio also has the two stages' weighted `estimate`.
whole_combination <- function(plan, first, later, weight) {
  second <- if (sum(later$complete) > sum(first$complete)) {
    if (whole_test(plan) == "wald") whole_wald_increment(first, later) else whole_arm_increments(plan, first, later)
  }
  test <- if (is.null(second)) "new-subjects" else "combination"
  if (is.null(second)) {
    if (!is.null(later$allowance)) whole_uncovered("new subjects in an adjusted test")
    second <- whole_statistic(plan, whole_complete_cases(plan, later, !later$id %in% first$id))
  }
  earlier <- whole_statistic(plan, first)
  combined <- function(null) sqrt(weight) * earlier(null) + sqrt(1 - weight) * second(null)
  list(test = test, second = second, statistic = combined, estimate = ratio_weighted_estimate(first, second, weight))
}
