# CPU seconds a fit for lme4, standard errors included, on rows that are ready to fit.
suppressMessages(library(lme4))
arguments <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(arguments[1])
rows$pair <- factor(rows$pair)
pooled <- rows[rows$pooled == 1, ]
rows <- rows[rows$pooled == 0, ]

measure <- function(formula, data, nodes) {
  once <- function() {
    fit <- glmer(formula, data, binomial, nAGQ = nodes)
    c(fixef(fit)[[1]], sqrt(vcov(fit)[1, 1]))
  }
  intercept <- once()[1]
  seconds <- replicate(5, sum(system.time(for (i in 1:3) once(), gcFirst = FALSE)[1:2]) / 3)
  list(seconds = min(seconds), intercept = intercept)
}

jsonlite::write_json(list(
  VM = measure(cbind(control, test) ~ offset(offset) + (1 | pair), pooled, 9),
  VLMi = measure(cbind(control, test) ~ x + offset(offset) + (1 | pair), rows, 9),
  VLMis = measure(cbind(control, test) ~ x + offset(offset) + (1 + x || pair), rows, 1)
), arguments[2], auto_unbox = TRUE, digits = NA)
