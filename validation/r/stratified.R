# Part of the reference for a whole trial: the stratified comparison, section E16 of specs/estimands.md.
# Written by a model from specs/ and docs/ alone, without sight of the Python code.
#
# A "layout" has a row for each stratum and a column for each arm, the experimental one first. Outcomes that vary in
# neither arm, and a variance of 0, are not implemented: they stop the run.

# ---- Strata ----

strat_wanted <- function(plan) identical(plan$estimator$final, "stratified")

# Each subject's stratum, numbered in the order of the levels, with the first column slowest.
strat_numbers <- function(plan, table) {
  columns <- unname(as.list(table[unlist(plan$estimator$strata)]))
  stopifnot(!anyNA(columns, recursive = TRUE))
  labels <- do.call(paste, c(columns, sep = "\r"))
  match(labels, unique(labels[do.call(order, c(columns, method = "radix"))]))
}

# The sizes, means and W of the strata, and the pair of `overall` means. An empty arm's mean is 0, with no weight.
strat_layout <- function(value, treated, stratum, weight = rep(1, length(value))) {
  sums <- function(x) unname(rowsum(cbind(x * treated, x * !treated), stratum))
  sizes <- sums(weight)
  means <- ifelse(sizes > 0, sums(weight * value) / sizes, 0)
  weights <- sizes[, 1] * sizes[, 2] / rowSums(sizes)
  row <- match(stratum, sort(unique(stratum)))
  list(
    sizes = sizes, means = means, weights = weights, overall = colSums(weights * means) / sum(weights), row = row,
    other_share = combined_own(sizes[row, ], !treated) / rowSums(sizes)[row]
  )
}

# k / (k - 1) for each subject, or 0 for one who is alone.
strat_allowance <- function(stratum) {
  count <- ave(stratum, stratum, FUN = length)
  ifelse(count > 1, count / (count - 1), 0)
}

# ---- Variances ----

# The sum of w xi^2 k / (k - 1), over the sum of W.
strat_spread <- function(value, treated, stratum, scale, weight = rep(1, length(value))) {
  layout <- strat_layout(value, treated, stratum, weight)
  slopes <- c(1, -1) * scale
  means <- layout$means[layout$row, ]
  xi <- layout$other_share * combined_own(slopes, treated) * (value - combined_own(means, treated)) +
    layout$other_share^2 * (drop(means %*% slopes) - sum(slopes * layout$overall))
  sum(weight * xi^2 * strat_allowance(stratum)) / sum(layout$weights)
}

strat_end_of_study <- function(plan, parts, stratum, scale, layout) {
  complete <- parts$complete
  weight <- whole_or(parts$weight, as.numeric(complete))[complete]
  spread <- strat_spread(parts$y[complete], parts$treated[complete], stratum[complete], scale, weight)
  attrition <- sum(scale^2 * parts$dropout / combined_shares(parts$treated))
  (spread * length(stratum) / sum(layout$weights) + attrition) / plan$design$sample_size
}

# What stratified blocks remove from s^2. `period` divides each stratum into cells.
strat_credit <- function(value, treated, stratum, scale, period) {
  residual <- combined_own(scale, treated) * (value - ave(value, stratum, treated))
  variance_removed_by_blocks(residual, treated, data.frame(stratum, period), mean(treated)) / length(value)
}

# s_0^2, the variance if every arm of every stratum had complete binary outcomes.
strat_binary_variance <- function(layout, scale) {
  rates <- ratio_held(layout$means)
  total <- rowSums(layout$sizes)
  other_share <- layout$sizes[, 2:1, drop = FALSE] / total
  effect <- drop(rates %*% (c(1, -1) * scale))
  within <- sweep(other_share^2 * rates * (1 - rates), 2, scale^2, `*`)
  between <- other_share^4 * (effect - weighted.mean(effect, layout$weights))^2
  sum(layout$sizes * (within + between) * total / pmax(1, total - 1)) / sum(layout$weights)^2
}

# kappa, from s^2 without E2's factor.
strat_cost <- function(parts, layout, scale, variance) {
  if_complete <- strat_binary_variance(layout, scale)
  if (if_complete > 1e-12) max(1, variance / if_complete) else 1 / mean(parts$complete)
}

strat_check <- function(parts, stratum) {
  known <- lapply(combined_arms(parts$treated), function(arm) arm & parts$complete)
  if (!any(stratum[known[[1]]] %in% stratum[known[[2]]])) stop("no stratum has a known outcome in both arms")
  if (all(sapply(known, function(rows) var(parts$y[rows])) == 0)) whole_uncovered("strata when neither arm varies")
}

# What whole_from_parts needs of the estimator, and the `layout`, with kappa as its `cost`.
strat_analysis <- function(plan, table, parts, options, period, awaited) {
  stratum <- strat_numbers(plan, table)
  strat_check(parts, stratum)
  layout <- strat_layout(parts$own, parts$treated, stratum)
  scale <- ratio_scale(plan, layout$overall, parts)
  value <- parts$own + options$small_sample * parts$own_gain
  credit <- if (awaited) strat_credit(value, parts$treated, stratum, scale, period) else 0
  variance <- strat_spread(value, parts$treated, stratum, scale) / sum(layout$weights) - credit
  end_of_study <- strat_end_of_study(plan, parts, stratum, scale, layout)
  if (variance <= 0 || end_of_study == 0) whole_uncovered("a stratified variance of 0")
  layout$cost <- strat_cost(parts, layout, scale, variance)
  list(
    mean_experimental = layout$overall[1], mean_control = layout$overall[2], layout = layout,
    standard_error = sqrt(variance * two_means_factor(parts, options$small_sample)),
    end_of_study_variance = end_of_study
  )
}

# ---- Blinded ----

strat_within <- function(value, stratum, weight = rep(1, length(value))) {
  centre <- ave(weight * value, stratum) / ave(weight, stratum)
  allowance <- strat_allowance(stratum)
  sum(weight * (value - centre)^2 * allowance) / sum(weight[allowance > 0])
}

# The variances within strata of U and of Y. The first half of a mirrored trial's parts is the trial.
strat_blinded_spreads <- function(plan, table, parts) {
  stratum <- strat_numbers(plan, table)
  everyone <- seq_along(stratum)
  complete <- which(parts$complete[everyone])
  weight <- whole_or(parts$weight, as.numeric(parts$complete))
  c(strat_within(parts$own[everyone], stratum), strat_within(parts$y[complete], stratum[complete], weight[complete]))
}

# ---- The score test ----

strat_scored <- function(plan) strat_wanted(plan) && whole_test(plan) %in% c("score", "corrected-score")

# One stratum's part of the score, of its variance and of its third moment.
strat_score_terms <- function(plan, means, recruited, cost, weight, null) {
  sizes <- recruited / cost
  rates <- ratio_held(means)
  ratio <- ratio_wanted(plan)
  restricted <- if (ratio) {
    ratio_restricted_rates(plan, rates, sizes, null)
  } else {
    rpact_restricted_rates(rates * sizes, sizes, null)
  }
  weights <- weight * c(1, if (ratio) -exp(null) else -1)
  factor <- sum(recruited) / (sum(recruited) - 1)
  c(sum(weights * means) - if (ratio) 0 else weight * null, c(factor, 1) * ratio_moments(weights, restricted, sizes))
}

strat_score <- function(plan, layout) {
  function(null) {
    terms <- rowSums(sapply(which(layout$weights > 0), function(i) {
      strat_score_terms(plan, layout$means[i, ], layout$sizes[i, ], layout$cost, layout$weights[i], null)
    }))
    ratio_standardised(terms[1], terms[2:3], corrected = whole_test(plan) == "corrected-score")
  }
}

# ---- Fields ----

strat_fields <- function(plan, analysis) {
  layout <- analysis$layout
  by_arm <- function(prefix, pair) setNames(as.list(pair), paste0(prefix, c("experimental", "control")))
  whole_indexed("strata", lapply(seq_along(layout$weights), function(i) {
    sizes <- layout$sizes[i, ]
    c(
      by_arm("", as.integer(sizes)), by_arm("mean_", ifelse(sizes > 0, layout$means[i, ], NA)),
      weight = layout$weights[i] / sum(layout$weights),
      if (strat_scored(plan)) by_arm("effective_", sizes / layout$cost)
    )
  }))
}
