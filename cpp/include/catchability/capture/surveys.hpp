// Likelihood ratios for two surveys that share an efficiency or an abundance, under model 1.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>

#include "catchability/capture/replicates.hpp"

namespace catchability::capture::detail {

using SurveyPair = std::array<Design, 2>;
enum class Shared : std::int8_t { efficiency, abundance };

/// The best fit under a hypothesis. Its value, like a Search's, leaves out the constant.
struct NullFit {
  double value = -kInfinity;
  std::array<Truth, 2> truth;
};

/// One mu and sigma: this is one survey whose abundance has the survey as a covariate.
inline NullFit share_efficiency(const SurveyPair& surveys, Method method, Watch watch) {
  const Index first = surveys[0].rows();
  const Index rows = first + surveys[1].rows();
  Design both;
  both.exposure = (Vector(rows) << surveys[0].exposure, surveys[1].exposure).finished();
  both.set_counts((Vector(rows) << surveys[0].count, surveys[1].count).finished());
  both.x = Matrix::Ones(rows, 1);
  both.x.topRows(first).setConstant(-1);
  both.x_scale = Vector::Ones(1);
  const Maximum best = Search(both, method, watch).run().best;
  if (!best.converged) return {};
  const Truth mean = both.truth(best.x);
  const auto shifted = [&](double by) {
    return Truth{mean.abundance * std::exp(by), mean.location + by, mean.sigma, {}};
  };
  return {best.at.value, {shifted(-mean.slopes[0]), shifted(mean.slopes[0])}};
}

/// One abundance: the highest sum of the two profiles, climbed from each survey's own maximum.
inline NullFit share_abundance(SurveyPair surveys, const std::array<Truth, 2>& apart, Method method,
                               Watch watch) {
  surveys[0].scale = surveys[1].scale = std::fmax(surveys[0].scale, surveys[1].scale);
  std::array<Search, 2> searches{Search(surveys[0], method, watch),
                                 Search(surveys[1], method, watch)};
  std::array<Vector, 2> thetas;
  const auto objective = [&](const Vector& scarcity, Derivatives& out) {
    out.reset(1);
    for (int k = 0; k < 2; ++k) {
      const Vector start = searches[k].with_moments(Eigen::Vector3d(scarcity[0], 0, 0));
      const Maximum top = searches[k].climb_at(scarcity[0], start, 1e-8);
      const Index free = top.x[kSpread] > 0 ? 2 : 1;
      const Vector cross = top.at.hessian.col(0).segment(1, free);
      const double followed = cross.dot(
          numerics::covariance_from(top.at.hessian.block(1, 1, free, free)).lazyProduct(cross));
      out.value += top.at.value;
      out.gradient[0] += top.at.gradient[0];
      out.hessian(0, 0) += top.at.hessian(0, 0) + (std::isfinite(followed) ? followed : 0);
      thetas[k] = top.x;
    }
  };
  NullFit best;
  const Box box{Vector::Zero(1), Vector::Constant(1, 25)};
  for (const Truth& own : apart) {
    const Vector start = Vector::Constant(1, std::fmin(surveys[0].scarcity(own.abundance), 0.8));
    const Maximum top = numerics::maximise(objective, start, box, {1e-5, 1e-5, 0.3, 100});
    if (!top.converged || top.at.value <= best.value) continue;
    Derivatives at;
    objective(top.x, at);
    best = {at.value, {surveys[0].truth(thetas[0]), surveys[1].truth(thetas[1])}};
  }
  return best;
}

/// Twice the log-likelihood ratio, or NaN if a fit failed. Sets `null` to the fit that shares.
inline double sharing_ratio(const SurveyPair& surveys, Shared shared, Method method, NullFit& null,
                            Watch watch) {
  double value = 0;
  std::array<Truth, 2> apart;
  for (int k = 0; k < 2; ++k) {
    if (!obstacle(surveys[k]).empty()) return kNaN;
    const Maximum best = Search(surveys[k], method, watch).run().best;
    if (!best.converged) return kNaN;
    value += best.at.value;
    apart[k] = surveys[k].truth(best.x);
  }
  null = shared == Shared::efficiency ? share_efficiency(surveys, method, watch)
                                      : share_abundance(surveys, apart, method, watch);
  return std::isfinite(null.value) ? std::fmax(0, 2 * (value - null.value)) : kNaN;
}

}  // namespace catchability::capture::detail
