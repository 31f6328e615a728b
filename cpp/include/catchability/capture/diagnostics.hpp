// Each haul's predicted efficiency, and measures of how badly a model fits.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "catchability/capture/replicates.hpp"

namespace catchability::capture::detail {

/// What each haul's count says of its efficiency.
struct Predictions {
  Vector efficiency;  ///< The conditional mean of q; 0 in the collapsed model.
  Vector z, z_sd;     ///< The conditional mean and sd of (logit q - its mean) / sigma.
};

/// All three follow from the derivatives of the haul's log-likelihood.
inline Predictions predict(const Design& design, const Truth& truth, Watch watch) {
  Likelihood likelihood(design, Method::quadrature, watch, kFinest);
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
                                  numerics::Stream& stream, Watch watch) {
  const Index surveys = 5 + 600 / design.rows();
  std::vector<double> expected;
  for (Index k = 0; k < surveys; ++k) {
    watch.poll();
    const Vector rates = simulate(design, truth, stream).count.cwiseQuotient(design.exposure);
    expected.insert(expected.end(), rates.begin(), rates.end());
  }
  const Vector rates = design.count.cwiseQuotient(design.exposure);
  std::vector<double> observed(rates.begin(), rates.end());
  std::size_t steps = 0;
  std::sort(expected.begin(), expected.end(), [&](double a, double b) {
    watch.poll_at(++steps);
    return a < b;
  });
  std::sort(observed.begin(), observed.end());
  const auto share_up_to = [](const std::vector<double>& sorted, double x) {
    return static_cast<double>(std::upper_bound(sorted.begin(), sorted.end(), x) - sorted.begin()) /
           static_cast<double>(sorted.size());
  };
  double total = 0;
  for (const double x : expected) {
    watch.poll_at(++steps);
    total += std::pow(share_up_to(observed, x) - share_up_to(expected, x), 2);
  }
  return total / static_cast<double>(surveys);
}

/// Four measures, each large when the model fits badly: the distance between the distributions
/// of catches, the gap between the empty hauls seen and expected, the non-normality of the
/// predicted efficiencies, and the size of the most extreme of them.
inline std::array<double, 4> misfit(const Design& design, const Truth& truth,
                                    numerics::Stream& stream, Watch watch) {
  Design empty = design;
  empty.count.setZero();
  Likelihood likelihood(empty, Method::quadrature, watch);
  const double expected =
      likelihood.terms(design.theta(truth)).col(kValue).head(design.rows()).array().exp().sum();
  const auto seen = static_cast<double>((design.count.array() == 0).count());
  const Vector z = predict(design, truth, watch).z;
  return {distance_from_model(design, truth, stream, watch), std::abs(seen - expected),
          non_normality(z), z.cwiseAbs().maxCoeff()};
}

/// The model that a fit describes, which is not finite if the fit gave none.
inline Truth truth_of(const Fit& fit) {
  return {fit.estimate[0], fit.location, std::exp(fit.estimate[2]),
          fit.estimate.tail(fit.estimate.size() - kSlopes)};
}

}  // namespace catchability::capture::detail
