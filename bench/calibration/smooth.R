# CPU seconds for TMB to fit the thirteen smooth models, each from one start and with its standard
# errors. Compiling the model and building the basis are not timed.
suppressMessages({library(TMB); library(mgcv)})
arguments <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(arguments[1])
source_file <- arguments[3]

# Compiling takes longer than the benchmark, so the result is kept.
key <- paste0(tools::md5sum(source_file), "-", packageVersion("TMB"))
cache <- file.path(tools::R_user_dir("catchability", "cache"), key)
dir.create(cache, recursive = TRUE, showWarnings = FALSE)
setwd(cache)
if (!file.exists(dynlib("smooth_tmb"))) {
  file.copy(source_file, ".")
  compile("smooth_tmb.cpp", flags = "-O2 -g0", framework = "TMBad")
}
dyn.load(dynlib("smooth_tmb"))

classes <- sort(unique(rows$x))
spline <- smoothCon(s(x, bs = "cr", k = 10), data.frame(x = classes), scale.penalty = FALSE)[[1]]
penalty <- eigen(spline$S[[1]], symmetric = TRUE)
Z <- spline$X %*% penalty$vectors[, 1:8] %*% diag(1 / sqrt(penalty$values[1:8]))
data <- list(control = rows$control, total = rows$control + rows$test, offset = rows$offset,
             x = rows$x, pair = rows$pair, length_class = match(rows$x, classes) - 1L, Z = Z)
pairs <- max(rows$pair) + 1

# The mean, the pair effect and the dispersion: absent (0), constant (1) or a curve (2).
fit <- function(form) {
  curve <- form == 2
  parameters <- list(
    beta = rep(0, form[1]), gamma = c(3, 0)[seq_len(form[3])], tau = rep(0.3, curve[1]),
    tau_pair = rep(0.3, curve[2]), tau_phi = rep(0.3, curve[3]),
    root = c(0.5, 0, 0.2)[seq_len(c(0, 1, 3)[form[2] + 1])],
    b = rep(0, 8 * curve[1]), c = rep(0, 8 * curve[3]),
    u = matrix(0, pairs, form[2]), e = matrix(0, pairs, 8 * curve[2])
  )
  random <- Filter(function(name) length(parameters[[name]]) > 0, c("b", "c", "u", "e"))
  model <- MakeADFun(data, parameters, random = if (length(random)) random, DLL = "smooth_tmb",
                     silent = TRUE)
  best <- suppressWarnings(nlminb(model$par, model$fn, model$gr))
  suppressWarnings(sdreport(model))
  -best$objective
}
forms <- list(BI0 = c(1, 0, 0), BI1 = c(1, 1, 0), BI2 = c(2, 0, 0), BI3 = c(2, 1, 0),
              BI4 = c(2, 2, 0), BB0 = c(1, 0, 1), BB1 = c(1, 1, 1), BB2 = c(2, 0, 1),
              BB3 = c(2, 0, 2), BB4 = c(2, 1, 1), BB5 = c(2, 1, 2), BB6 = c(2, 2, 1),
              BB7 = c(2, 2, 2))
invisible(fit(forms$BI1))
seconds <- sum(system.time(loglik <- lapply(forms, fit))[1:2])
jsonlite::write_json(list(seconds = seconds, loglik = loglik), arguments[2], auto_unbox = TRUE,
                     digits = NA)
