// Simulated surveys, and their likelihood ratios.
#pragma once

#include <cmath>

#include "catchability/capture/fit.hpp"
#include "catchability/numerics/random.hpp"

namespace catchability::capture::detail {

/// The same hauls with new counts. Fish come in schools of `school` fish, placed at random, and
/// each is then caught independently; 1 is the model itself.
inline Design simulate(const Design& design, const Truth& truth, numerics::Stream& stream,
                       double school = 1) {
  const Vector theta = design.theta(truth);
  const Vector abundance_effect = design.abundance_effect(theta);
  Vector v = -abundance_effect;
  if (design.slopes() > 0) v += design.x.lazyProduct(theta.tail(design.slopes()));
  // Efficiencies are drawn first, so that they stay the same when the truth changes.
  for (double& value : v) value += truth.location + truth.sigma * stream.normal();
  Vector count(design.rows());
  for (Index i = 0; i < design.rows(); ++i) {
    const double exposure = design.exposure[i] * std::exp(abundance_effect[i]);
    const double rate = 1 / (1 / truth.abundance + std::exp(-v[i]));
    if (school == 1 || std::isinf(truth.abundance)) {
      count[i] = stream.poisson(std::fmin(exposure * rate, 1e14));
    } else {
      const double schools =
          stream.poisson(truth.abundance * exposure / design.fraction[i] / school);
      count[i] = stream.binomial(school * schools,
                                 std::fmin(1, design.fraction[i] * rate / truth.abundance));
    }
  }
  Design result = design;
  result.set_counts(count);
  return result;
}

/// Twice the log-likelihood ratio against the true abundance, in a survey simulated from `truth`;
/// NaN if a fit failed.
inline double simulated_ratio(const Design& design, const Truth& truth, Method method,
                              numerics::Stream& stream, Watch watch) {
  const Design survey = simulate(design, truth, stream);
  if (survey.count.sum() == 0) return 0;
  Search search(survey, method, watch);
  const Vector theta = survey.theta(truth);
  const Maximum best = search.run().best;
  Maximum held = search.climb_at(theta[kScarcity], theta, 1e-3);
  if (!held.converged || survey.slopes() > 0) held = search.best_at(theta[kScarcity], held.x);
  if (!best.converged || !held.converged) return kNaN;
  return std::fmax(0, 2 * (best.at.value - held.at.value));
}

}  // namespace catchability::capture::detail
