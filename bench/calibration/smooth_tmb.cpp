// The thirteen smooth models for TMB. A part that a model lacks has parameters of length zero, so
// that it costs nothing.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(control);
  DATA_VECTOR(total);
  DATA_VECTOR(offset);
  DATA_VECTOR(x);
  DATA_IVECTOR(pair);
  DATA_IVECTOR(length_class);
  DATA_MATRIX(Z);  // (length classes, 8)
  PARAMETER_VECTOR(beta);
  PARAMETER_VECTOR(gamma);
  PARAMETER_VECTOR(tau);
  PARAMETER_VECTOR(tau_pair);
  PARAMETER_VECTOR(tau_phi);
  PARAMETER_VECTOR(root);  // The Cholesky factor of the covariance of a pair's line.
  PARAMETER_VECTOR(b);
  PARAMETER_VECTOR(c);
  PARAMETER_MATRIX(u);
  PARAMETER_MATRIX(e);

  Type nll = -dnorm(b, Type(0), Type(1), true).sum() - dnorm(c, Type(0), Type(1), true).sum();
  nll += (u.squaredNorm() + e.squaredNorm() + Type((u.size() + e.size()) * log(2 * M_PI))) / 2;
  vector<Type> curve(Z.rows());
  vector<Type> phi_curve(Z.rows());
  curve.setZero();
  phi_curve.setZero();
  if (tau.size() > 0) curve = tau(0) * (Z * b);
  if (tau_phi.size() > 0) phi_curve = tau_phi(0) * (Z * c);

  for (int r = 0; r < control.size(); ++r) {
    const int i = pair(r);
    const int k = length_class(r);
    Type logit = offset(r) + beta(0) + curve(k);
    if (beta.size() > 1) logit += beta(1) * x(r);
    if (root.size() > 0) logit += root(0) * u(i, 0);
    if (root.size() > 1) {
      logit += (root(1) * u(i, 0) + root(2) * u(i, 1)) * x(r);
      logit += tau_pair(0) * Z.row(k).dot(e.row(i));
    }
    if (gamma.size() == 0 || asDouble(total(r)) < 2) {
      nll -= dbinom_robust(control(r), total(r), logit, true);
      continue;
    }
    Type log_phi = gamma(0) + phi_curve(k);
    if (gamma.size() > 1) log_phi += gamma(1) * x(r);
    const Type phi = exp(log_phi);
    const Type first = phi * invlogit(logit);
    const Type second = phi - first;
    const Type test = total(r) - control(r);
    nll -= lgamma(total(r) + 1) - lgamma(control(r) + 1) - lgamma(test + 1);
    nll -= lgamma(phi) - lgamma(phi + total(r));
    if (asDouble(control(r)) > 0) nll -= lgamma(first + control(r)) - lgamma(first);
    if (asDouble(test) > 0) nll -= lgamma(second + test) - lgamma(second);
  }
  return nll;
}
