# CPU seconds a species for TMB's Laplace fit of model 1, standard errors included. Compiling the
# model is not timed.
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
hauls <- read.csv(arguments[1])
library_path <- file.path(arguments[3], "model1_tmb")
if (!file.exists(dynlib(library_path))) compile(paste0(library_path, ".cpp"), "-O2")
dyn.load(dynlib(library_path))

fit_species <- function(rows) {
  exposure <- rows$distance / 2
  abundance <- 1.5 * max(rows$count / exposure)
  logit <- qlogis((rows$count + 0.5) / (exposure * abundance + 1))
  model <- MakeADFun(
    list(count = rows$count, log_exposure = log(exposure),
         log_factorials = sum(lfactorial(rows$count))),
    list(log_abundance = log(abundance), mu = mean(logit), log_sigma = log(sd(logit)),
         logit = logit),
    random = "logit", DLL = "model1_tmb", silent = TRUE
  )
  best <- nlminb(model$par, model$fn, model$gr)
  sdreport(model, getReportCovariance = FALSE)
  -best$objective
}

species <- split(hauls, hauls$species)
once <- function() suppressWarnings(lapply(species, fit_species))
loglik <- once()
seconds <- replicate(3, sum(system.time(once(), gcFirst = FALSE)[1:2]))
jsonlite::write_json(list(seconds = min(seconds) / length(species), loglik = loglik),
                     arguments[2], auto_unbox = TRUE, digits = NA)
