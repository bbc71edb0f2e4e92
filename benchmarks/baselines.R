# Milliseconds a trial for the work of benchmarks/simulation.py: draw 478 subjects with one covariate, fit four
# logistic models, and compute the interim Z.
set.seed(1)
n <- 478
has_x <- seq_len(n) <= 419
has_y <- seq_len(n) <= 258

with_glm <- function(y, columns, rows, family) {
  frame <- data.frame(y, columns)
  predict(glm(y ~ ., family, frame[rows, ]), frame, type = "response")
}

with_glm_fit <- function(y, columns, rows, family) {
  matrix <- cbind(1, columns)
  plogis(drop(matrix %*% glm.fit(matrix[rows, ], y[rows], family = family)$coefficients))
}

trial <- function(fit, family) {
  z <- rnorm(n)
  a <- rbinom(n, 1, 0.5)
  x <- rbinom(n, 1, plogis(0.2 + 0.6 * z))
  y <- rbinom(n, 1, plogis(-1.4 + 2.2 * x + 0.6 * z))
  influence <- numeric(n)
  estimate <- 0
  for (arm in 0:1) {
    late <- fit(y, cbind(x, z), a == arm & has_y, family)
    early <- fit(ifelse(has_y, y, late), cbind(z), a == arm & has_x, family)
    u <- early + has_x * (late - early) / mean(has_x) + has_y * (y - late) / mean(has_y)
    estimate <- estimate + (2 * arm - 1) * mean(u[a == arm])
    influence <- influence + (a == arm) * (2 * arm - 1) * (u - mean(u[a == arm])) / mean(a == arm)
  }
  estimate / sqrt(var(influence) / n)
}

timed <- function(trials, work) 1000 * system.time(work(trials))[["elapsed"]] / trials
family <- quasibinomial()
design <- rpact::getDesignInverseNormal(kMax = 2, typeOfDesign = "noEarlyEfficacy", futilityBounds = 0.24)
counts_only <- function(trials) rpact::getSimulationRates(
  design, pi1 = 0.47, pi2 = 0.47, plannedSubjects = c(320, 638), conditionalPower = 0.9,
  minNumberOfSubjectsPerStage = c(320, 158), maxNumberOfSubjectsPerStage = c(320, 956), maxNumberOfIterations = trials
)
invisible(replicate(20, c(trial(with_glm, family), trial(with_glm_fit, family))))
cat(
  timed(500, function(trials) replicate(trials, trial(with_glm, family))),
  timed(1500, function(trials) replicate(trials, trial(with_glm_fit, family))), "\n"
)
# Then rpact's, once for each line of input.
requests <- file("stdin", "r")
repeat {
  flush(stdout())
  if (!length(readLines(requests, 1))) break
  cat(timed(100000, counts_only), "\n")
}
