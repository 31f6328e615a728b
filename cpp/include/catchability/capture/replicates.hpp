// Simulated surveys, and what is computed from each: likelihood ratios and measures of misfit.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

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
                              numerics::Stream& stream) {
  const Design survey = simulate(design, truth, stream);
  if (survey.count.sum() == 0) return 0;
  Search search(survey, method);
  const Vector theta = survey.theta(truth);
  const Maximum best = search.run().best;
  Maximum held = search.climb_at(theta[kScarcity], theta, 1e-3);
  if (!held.converged || survey.slopes() > 0) held = search.best_at(theta[kScarcity], held.x);
  if (!best.converged || !held.converged) return kNaN;
  return std::fmax(0, 2 * (best.at.value - held.at.value));
}

/// What each haul's count says of its efficiency.
struct Predictions {
  Vector efficiency;  ///< The conditional mean of q; 0 in the collapsed model.
  Vector z, z_sd;     ///< The conditional mean and sd of (logit q - its mean) / sigma.
};

/// All three follow from the derivatives of the haul's log-likelihood.
inline Predictions predict(const Design& design, const Truth& truth) {
  Likelihood likelihood(design, Method::quadrature, kFinest);
  const Matrix& terms = likelihood.terms(design.theta(truth));
  Predictions result{design.count, design.count, design.count};
  for (Index i = 0; i < design.rows(); ++i) {
    const auto t = terms.row(i);
    const Index haul = likelihood.order()[i];
    const double mean = t[kCount] - t[kA] + t[kKappa] * t[kK];
    result.efficiency[haul] = std::clamp(mean * t[kKappa] / t[kExposure], 0.0, 1.0);
    result.z[haul] = truth.sigma * t[kA];
    result.z_sd[haul] = std::sqrt(std::fmax(1 + truth.sigma * truth.sigma * t[kAA], 0));
  }
  return result;
}

/// One less the squared correlation of a normal quantile plot (Shapiro and Francia).
inline double non_normality(Vector z) {
  std::sort(z.begin(), z.end());
  z.array() -= z.mean();
  Vector scores(z.size());
  for (Index i = 0; i < z.size(); ++i) {
    scores[i] = numerics::normal_quantile((i + 0.625) / (z.size() + 0.25));
  }
  const double squares = z.squaredNorm() * scores.squaredNorm();
  return squares > 0 ? 1 - z.dot(scores) * z.dot(scores) / squares : 0;
}

/// The Cramer-von Mises distance between the catch rates and those of many simulated surveys.
inline double distance_from_model(const Design& design, const Truth& truth,
                                  numerics::Stream& stream) {
  const Index surveys = 5 + 600 / design.rows();
  std::vector<double> expected;
  for (Index k = 0; k < surveys; ++k) {
    const Vector rates = simulate(design, truth, stream).count.cwiseQuotient(design.exposure);
    expected.insert(expected.end(), rates.begin(), rates.end());
  }
  const Vector rates = design.count.cwiseQuotient(design.exposure);
  std::vector<double> observed(rates.begin(), rates.end());
  std::sort(expected.begin(), expected.end());
  std::sort(observed.begin(), observed.end());
  const auto share_up_to = [](const std::vector<double>& sorted, double x) {
    return static_cast<double>(std::upper_bound(sorted.begin(), sorted.end(), x) - sorted.begin()) /
           static_cast<double>(sorted.size());
  };
  double total = 0;
  for (const double x : expected) {
    total += std::pow(share_up_to(observed, x) - share_up_to(expected, x), 2);
  }
  return total / static_cast<double>(surveys);
}

/// Four measures, each large when the model fits badly: the distance between the distributions
/// of catches, the gap between the empty hauls seen and expected, the non-normality of the
/// predicted efficiencies, and the size of the most extreme of them.
inline std::array<double, 4> misfit(const Design& design, const Truth& truth,
                                    numerics::Stream& stream) {
  Design empty = design;
  empty.count.setZero();
  Likelihood likelihood(empty, Method::quadrature);
  const double expected =
      likelihood.terms(design.theta(truth)).col(kValue).head(design.rows()).array().exp().sum();
  const auto seen = static_cast<double>((design.count.array() == 0).count());
  const Vector z = predict(design, truth).z;
  return {distance_from_model(design, truth, stream), std::abs(seen - expected), non_normality(z),
          z.cwiseAbs().maxCoeff()};
}

/// The model that a fit describes, which is not finite if the fit gave none.
inline Truth truth_of(const Fit& fit) {
  return {fit.estimate[0], fit.location, std::exp(fit.estimate[2]),
          fit.estimate.tail(fit.estimate.size() - kSlopes)};
}

}  // namespace catchability::capture::detail
