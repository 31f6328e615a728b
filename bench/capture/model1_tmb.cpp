// Capture model 1 for TMB, with each haul's logit efficiency as a random effect.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(count);
  DATA_VECTOR(log_exposure);
  DATA_SCALAR(log_factorials);
  PARAMETER(log_abundance);
  PARAMETER(mu);
  PARAMETER(log_sigma);
  PARAMETER_VECTOR(logit);
  Type loglik = dnorm(logit, mu, exp(log_sigma), true).sum() - log_factorials;
  for (int i = 0; i < count.size(); ++i) {
    const Type log_mean = log_abundance + log_exposure[i] - log(Type(1) + exp(-logit[i]));
    loglik += count[i] * log_mean - exp(log_mean);
  }
  return -loglik;
}
