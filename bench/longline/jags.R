# Effective draws a CPU second from JAGS, for the multinomial model set by set.
suppressMessages({
  library(rjags)
  library(jsonlite)
})
arguments <- commandArgs(TRUE)
sets <- read.csv(arguments[1])
counts <- as.matrix(sets[c("baited", "empty", "target", "other")])
data <- list(counts = counts, hooks = rowSums(counts), soak = sets$soak, n = nrow(sets))

template <- "model {
  target_rate ~ dbeta(1, 1)
  other_rate ~ dbeta(1, 1)
  escape ~ dbeta(1, 1)
  total <- target_rate + other_rate
  share[2] <- target_rate / total * %s
  share[3] <- other_rate / total * (1 - escape)
  share[1] <- 1 - share[2] - share[3]
  for (i in 1:n) {
    chance[i, 1] <- exp(-total * soak[i])
    chance[i, 2:4] <- (1 - chance[i, 1]) * share
    counts[i, ] ~ dmulti(chance[i, ], hooks[i])
  }
}"

# Compiling and adapting are not timed.
run <- function(kept) {
  start <- list(
    target_rate = 5e-4, other_rate = 6e-3, escape = 0.35,
    .RNG.name = "base::Mersenne-Twister", .RNG.seed = 1
  )
  model <- jags.model(textConnection(sprintf(template, kept)), data, start, quiet = TRUE)
  names <- c("target_rate", "other_rate", "escape")
  time <- system.time(draws <- coda.samples(model, names, 10000, progress.bar = "none"))
  rate <- as.matrix(draws)[, "target_rate"]
  list(
    seconds = time[["user.self"]] + time[["sys.self"]],
    effective = unname(effectiveSize(rate)), mean = mean(rate)
  )
}
results <- list(MEM1 = run("1"), MEM2 = run("(1 - escape)"))
write_json(results, arguments[2], auto_unbox = TRUE, digits = NA)
