reference_versions <- function() {
  list(
    R = as.character(getRversion()),
    rpact = as.character(packageVersion("rpact")),
    survival = as.character(packageVersion("survival")),
    nlme = as.character(packageVersion("nlme"))
  )
}
