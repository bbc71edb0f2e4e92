# Part of the reference for a whole trial: the bounds, conditional power and the new size.
# Written by a model from the paper, specs/ and docs/ alone, without sight of the Python code.

# ---- Crossing probabilities (E4) ----
#
# `looks` has a row for each look: its `time` as recorded, its `clock` once re-timed, `z`, the bounds `futility` and
# `efficacy` (infinite where there is none), and the `alpha` and `beta` spent so far. A look that was taken also has its
# estimate's `variance`, and the `slope` of its Z in the effect.

# Gauss-Legendre nodes and weights on (0, 1), from the eigenvectors of the Jacobi matrix.
whole_quadrature <- local({
  size <- 128
  k <- seq_len(size - 1)
  jacobi <- matrix(0, size, size)
  jacobi[cbind(k + 1, k)] <- k / sqrt(4 * k^2 - 1)
  spectrum <- eigen(jacobi, symmetric = TRUE)
  list(node = (spectrum$values + 1) / 2, weight = spectrum$vectors[1, ]^2)
})

# The rule on equal panels. One panel is fine enough for a step of 0.03 in time, whose spread is its square root.
whole_panels <- function(gap) {
  count <- ceiling(sqrt(0.03 / min(gap, 0.03)))
  list(
    node = c(outer(whole_quadrature$node, seq_len(count) - 1, "+")) / count,
    weight = rep(whole_quadrature$weight, count) / count, least_gap = 0.03 / count^2
  )
}

# Carries `paths` through `looks`, on the way to the time `until`. `mass` may have a column for each kind of path.
whole_advance <- function(paths, looks, binding, until) {
  drift <- paths$drift
  for (k in seq_len(NROW(looks))) {
    time <- looks$clock[k]
    gap <- time - paths$time
    if (gap == 0) next
    rule <- whole_panels(min(gap, c(looks$clock[looks$clock > time], until) - time))
    low <- max(drift * sqrt(time) - 9, if (binding) looks$futility[k]) * sqrt(time)
    width <- max(0, min(drift * sqrt(time) + 9, looks$efficacy[k]) * sqrt(time) - low)
    b <- low + width * rule$node
    density <- dnorm(outer(b, paths$b, "-"), drift * gap, sqrt(gap)) %*% paths$mass
    paths <- list(b = b, mass = width * rule$weight * drop(density), time = time, drift = drift,
                  least_gap = rule$least_gap)
  }
  paths
}

# The B-values of the paths that have passed every look, with their probabilities. Futility counts only if `binding`.
whole_paths <- function(looks, drift, binding = FALSE, until = Inf) {
  whole_advance(list(b = 0, mass = 1, time = 0, drift = drift, least_gap = 0), looks, binding, until)
}

# The null paths when the second stage, planned to run from `weight` to 1, in truth ends at `end`. The final Z scales
# that stage's motion to its planned variance. Scaling each path's motion so far, and the time that is left, gives
# paths whose B-value at 1 is that Z.
whole_stretched_paths <- function(looks, weight, end) {
  later <- looks$clock > weight + 1e-9
  start <- whole_paths(looks[!later, ], 0, until = min(looks$clock[later], 1))
  if (!any(is.finite(looks$efficacy[later]))) return(start)
  if (end < max(looks$clock) + 0.0011) whole_uncovered("a second stage that ends at its last look")
  paths <- whole_advance(replace(start, "mass", list(diag(start$mass))), looks[later, ], binding = FALSE, until = end)
  scale <- sqrt((1 - weight) / (end - weight))
  list(
    b = c(outer(paths$b, start$b, function(now, then) then + scale * (now - then))), mass = c(paths$mass),
    time = 1 - scale^2 * (end - paths$time), drift = 0, least_gap = scale^2 * paths$least_gap
  )
}

# The chance of getting to `time` and being above z there, or below it.
whole_beyond <- function(paths, time, z, below = FALSE) {
  gap <- time - paths$time
  if (gap < 0.99 * paths$least_gap) stop("the paths are too coarse for so short a step")
  sum(paths$mass * pnorm(z * sqrt(time) - paths$b, paths$drift * gap, sqrt(gap), lower.tail = below))
}

whole_spending_bound <- function(paths, time, error, below = FALSE) {
  if (error <= 0) return(if (below) -Inf else Inf)
  if (error >= sum(paths$mass)) return(if (below) 40 else -40)
  whole_root(function(z) whole_beyond(paths, time, z, below) - error, c(-15, 15))
}

# The chance of stopping for efficacy at one of `looks`.
whole_stopping_chance <- function(looks, drift = 0, binding = FALSE) {
  sum(vapply(which(is.finite(looks$efficacy)), function(k) {
    earlier <- whole_paths(looks[seq_len(k - 1), ], drift, binding, until = looks$clock[k])
    whole_beyond(earlier, looks$clock[k], looks$efficacy[k])
  }, 0))
}

# The stage-wise chance: of stopping for efficacy at one of `looks`, or else of reaching z at `time`.
whole_stagewise <- function(looks, time, z, drift = 0, binding = FALSE) {
  whole_stopping_chance(looks, drift, binding) + whole_beyond(whole_paths(looks, drift, binding, time), time, z)
}

# ---- Bounds (sections 3.1 and 4.1, ruling 9, E4 and E9) ----

whole_spent <- function(family, total, time, gamma) {
  switch(family,
    "obrien-fleming" = 2 * pnorm(qnorm(total / 2) / sqrt(time)),
    pocock = total * log(1 + (exp(1) - 1) * time),
    "hwang-shih-decani" = total * expm1(-gamma * time) / expm1(-gamma),
    "kim-demets" = total * time^gamma,
    none = 0,
    whole_uncovered(family)
  )
}

whole_futility_rule <- function(plan) whole_or(plan$futility$rule, "none")

whole_planned_looks <- function(plan) whole_or(unlist(plan$sequential$looks), plan$design$information_fraction)

whole_looks_reached <- function(plan, time) {
  planned <- whole_planned_looks(plan)
  sum(time >= planned - pmin(0.1, diff(c(0, planned)) / 2))
}

whole_last <- function(values) if (length(values) == 0) 0 else values[length(values)]

whole_alpha_spent <- function(plan, time) {
  rule <- plan$sequential
  if (rule$efficacy != "user") return(whole_spent(rule$efficacy, plan$design$alpha, time, rule$gamma))
  approx(c(0, whole_planned_looks(plan), 1), c(0, unlist(rule$spent), plan$design$alpha), time)$y
}

# `looks` and one more, with its efficacy bound. A look that adds too little information spends nothing.
whole_add_look <- function(plan, looks, fraction) {
  time <- min(fraction, 0.95)
  look <- data.frame(
    time = whole_last(looks$clock), clock = whole_last(looks$clock), z = NA, futility = -Inf, efficacy = Inf,
    alpha = whole_last(looks$alpha), beta = whole_last(looks$beta), variance = NA, slope = NA,
    informative = time >= whole_last(looks$clock) + 0.01
  )
  if (look$informative) look$time <- look$clock <- time
  stands_for <- whole_planned_looks(plan)[max(whole_looks_reached(plan, time), 1)]
  if (look$informative && !any(stands_for %in% unlist(plan$sequential$futility_only))) {
    spent <- max(look$alpha, whole_alpha_spent(plan, time))
    look$efficacy <- whole_spending_bound(whole_paths(looks, 0, until = time), time, spent - look$alpha)
    look$alpha <- spent
  }
  rbind(looks, look)
}

# `looks` with the last one's futility bound, where the rule spends beta.
whole_spend_beta <- function(plan, looks, drift) {
  k <- nrow(looks)
  rule <- whole_futility_rule(plan)
  if (!looks$informative[k] || rule == "conditional-power") return(looks)
  spent <- whole_spent(rule, 1 - plan$design$power, looks$clock[k], plan$futility$gamma)
  paths <- whole_paths(looks[-k, ], drift, binding = TRUE, until = looks$clock[k])
  bound <- whole_spending_bound(paths, looks$clock[k], spent - looks$beta[k], below = TRUE)
  looks$futility[k] <- min(bound, looks$efficacy[k])
  looks$beta[k] <- spent
  looks
}

# The bound at `time` that spends all the alpha that is left.
whole_final_bound <- function(plan, looks, time = 1, paths = whole_paths(looks, 0, until = time)) {
  whole_spending_bound(paths, time, plan$design$alpha - whole_last(looks$alpha))
}

whole_remaining_looks <- function(plan, looks) {
  planned <- whole_planned_looks(plan)
  planned[seq_along(planned) > whole_looks_reached(plan, whole_last(looks$clock))]
}

whole_projected_bound <- function(plan, looks) {
  for (fraction in whole_remaining_looks(plan, looks)) looks <- whole_add_look(plan, looks, fraction)
  whole_final_bound(plan, looks)
}

whole_design_looks <- function(plan, drift) {
  add <- function(looks, fraction) whole_spend_beta(plan, whole_add_look(plan, looks, fraction), drift)
  Reduce(add, whole_planned_looks(plan), NULL)
}

whole_fixed_drift <- function(plan) whole_nominal(plan) + qnorm(plan$design$power)

# The drift under which the planned looks, with their stops for futility, have the planned power.
whole_inflated_drift <- function(plan) {
  critical <- whole_projected_bound(plan, NULL)
  power <- function(drift) whole_stagewise(whole_design_looks(plan, drift), 1, critical, drift, binding = TRUE)
  whole_root(function(drift) power(drift) - plan$design$power, whole_fixed_drift(plan) * c(0.99, 1.3))
}

whole_drift <- function(plan) {
  if (isTRUE(plan$sequential$inflated)) whole_inflated_drift(plan) else whole_fixed_drift(plan)
}

# Section 3.1, with ruling 20 from a fraction of 1.
whole_conditional_power <- function(z, time, drift, critical) {
  if (time >= 1) return(as.numeric(z >= critical))
  pnorm((z * sqrt(time) + drift * (1 - time) - critical) / sqrt(1 - time))
}

whole_conditional_powers <- function(z, time, drift, critical) {
  list(
    conditional_power_design = whole_conditional_power(z, time, drift, critical),
    conditional_power_trend = whole_conditional_power(z, time, z / sqrt(time), critical)
  )
}

# The futility bound of a single look, or that of a threshold at any look: the Z whose conditional power it is.
whole_futility_bound <- function(plan, time, drift, critical) {
  rule <- whole_futility_rule(plan)
  if (rule == "none") return(-Inf)
  if (time >= 1) return(critical)
  if (rule != "conditional-power") {
    return(drift * sqrt(time) + qnorm(whole_spent(rule, 1 - plan$design$power, time, plan$futility$gamma)))
  }
  field <- paste0("conditional_power_", whole_or(plan$futility$effect, "design"))
  power <- function(z) whole_conditional_powers(z, time, drift, critical)[[field]]
  whole_root(function(z) power(z) - plan$futility$threshold, c(-15, 15))
}

# What beta_spent is under a threshold is not specified.
whole_look_fields <- function(plan, looks) {
  lapply(seq_len(nrow(looks)), function(k) {
    c(
      list(
        time = looks$time[k], z = looks$z[k], futility_bound = whole_finite(looks$futility[k]),
        efficacy_bound = whole_finite(looks$efficacy[k]), alpha_spent = looks$alpha[k]
      ),
      if (whole_futility_rule(plan) != "conditional-power") list(beta_spent = looks$beta[k])
    )
  })
}

# ---- The size (Eq. (2), Eq. (3), App. C.2 and E9) ----

whole_reassesses <- function(plan) whole_or(plan$reassessment$effect, "none") != "none"

whole_assumed_benefit <- function(plan) {
  if (ratio_wanted(plan)) {
    return(whole_direction(plan) * (ratio_contrast(plan, ratio_assumed_means(plan)) - ratio_null(plan)))
  }
  whole_direction(plan) * (plan$assumptions$experimental - plan$assumptions$control) + whole_margin(plan)
}

whole_assumed_drift <- function(plan, analysis) {
  if (ratio_wanted(plan)) return(ratio_assumed_drift(plan, analysis))
  whole_assumed_benefit(plan) / sqrt(analysis$end_of_study)
}

whole_round_up <- function(size) ceiling(size * (1 - 1e-13))

# From Eq. (3)'s size to the one to recruit. `reached` is t times n.
whole_limited_size <- function(plan, unrounded, promising, reached, recruited) {
  rule <- plan$reassessment
  planned <- plan$design$sample_size
  step <- whole_or(rule$step, 1)
  in_steps <- function(size) planned + step * ceiling((max(whole_round_up(size), rule$minimum) - planned) / step)
  size <- max(if (promising) in_steps(unrounded) else planned, in_steps(max(reached / 0.9, reached + 20)))
  as.integer(max(recruited, min(rule$maximum, max(rule$minimum, size))))
}

# The new size and its conditional power. The promising zone is judged by section 3.1's power (rulings 15 and 24).
whole_reassessment <- function(plan, analysis, z, design_drift, critical) {
  planned <- plan$design$sample_size
  weight <- plan$design$information_fraction
  recruited <- length(analysis$id)
  reached <- analysis$fraction * planned
  drift <- switch(plan$reassessment$effect,
    design = design_drift,
    trend = z / sqrt(analysis$fraction),
    assumed = whole_assumed_drift(plan, analysis)
  )
  threshold <- (critical - sqrt(weight) * z) / sqrt(1 - weight)
  second_stage <- if (drift > 0) planned * (max(0, threshold + qnorm(plan$design$power)) / drift)^2 else Inf
  unrounded <- max(recruited, second_stage + reached)
  zone <- whole_or(unlist(plan$reassessment$promising_zone), c(0, 1))
  power <- whole_conditional_power(z, analysis$fraction, drift, critical)
  size <- whole_limited_size(plan, unrounded, zone[1] <= power && power <= zone[2], reached, recruited)
  list(
    unrounded = unrounded, size = size,
    power = if (size - reached < 4) 0 else pnorm(drift * sqrt((size - reached) / planned) - threshold)
  )
}
