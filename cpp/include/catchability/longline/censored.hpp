// The censored Poisson-lognormal index: a set that lost nearly all its baits shows only that the
// catch would have been at least what it was.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "catchability/longline/ratio.hpp"
#include "catchability/numerics/profile.hpp"
#include "catchability/numerics/quadrature.hpp"

namespace catchability::longline::detail {

inline constexpr double kLargestLogSd = 8;
inline constexpr double kLargestCensoredCatch = 1e5;
inline constexpr const char* kVarianceUnbounded =
    "These sets hardly bound the variance between sets, and so the mean rate: too few uncensored "
    "ones caught the target. Raise censor_at, pool them with others, or use MEM1.";

/// A log probability, and its first two derivatives in the log of the Poisson mean.
struct Conditional {
  double value, slope, curvature;
};

/// Pr(Y = count), or Pr(Y >= count) for count >= 1. Both are log-concave in log_mean.
inline Conditional poisson_term(double count, bool censored, double log_mean) {
  const double mean = std::exp(std::min(log_mean, 300.0));
  const double log_mass = count * log_mean - mean - numerics::log_factorial(count);
  if (!censored) return {log_mass, count - mean, -mean};
  double sum = 1;
  double term = 1;
  double log_tail = 0;
  if (mean < count + 1) {
    for (double k = count; term > 1e-16 * sum; sum += term) term *= mean / ++k;
    log_tail = log_mass + std::log(sum);
  } else if (log_mass > -45) {
    for (double k = count; term > 1e-16 * sum; sum += term) term *= --k / mean;
    log_tail = std::log1p(-std::exp(log_mass) * sum * count / mean);
  }
  const double slope = count * std::exp(log_mass - log_tail);
  return {log_tail, slope, slope * (count - mean - slope)};
}

/// One set's log-likelihood, with derivatives in (log median, sd).
struct Marginal {
  double value = 0;
  Eigen::Vector2d gradient = Eigen::Vector2d::Zero();
  Eigen::Matrix2d hessian = Eigen::Matrix2d::Zero();
};

/// The trapezoid rule, outwards from the mode until nothing is left. Its step resolves the
/// sharpest feature of the integrand, which for a censored set lies away from the mode; there
/// Gauss-Hermite converges slowly.
inline Marginal integrate_set(double count, bool censored, double log_median, double sd) {
  if (censored && count == 0) return {};
  const auto term = [&](double z) { return poisson_term(count, censored, log_median + sd * z); };
  const double pull = sd * (count + 0.5);
  double mode = pull * (std::log(count + 0.5) - log_median) / (1 + sd * pull);
  Conditional peak = term(mode);
  for (int iteration = 0; iteration < 400; ++iteration) {
    const double precision = 1 - sd * sd * peak.curvature;
    const double step = (sd * peak.slope - mode) / precision;
    if (!(step * step * precision > 0.01)) break;
    mode += step / std::max(1.0, std::abs(step * sd) / 2);
    peak = term(mode);
  }
  const double step = 0.7 / std::sqrt(1 + sd * sd * (std::max(count, -peak.curvature) + 3));
  const double height = peak.value - mode * mode / 2;

  numerics::PosteriorSums<double, 2> sums(2);
  for (const int side : {1, -1}) {
    double weight = 1;
    for (int k = side > 0 ? 0 : -1; weight > 1e-13 && weight < kInfinity; k += side) {
      const double z = mode + k * step;
      const Conditional at = term(z);
      const std::array<double, 2> x{1, z};
      weight = std::exp(at.value - z * z / 2 - height);
      sums.add(
          weight, [&](int a) { return at.slope * x[a]; },
          [&](int a, int b) { return at.curvature * x[a] * x[b]; });
    }
  }
  Marginal marginal;
  marginal.value = height + std::log(sums.finish() * step) - numerics::kLogTwoPi / 2;
  marginal.gradient << sums.gradient(0), sums.gradient(1);
  marginal.hessian << sums.hessian(0, 0), sums.hessian(1, 0), sums.hessian(1, 0),
      sums.hessian(1, 1);
  return marginal;
}

class CensoredModel {
 public:
  CensoredModel(const Sample& sample, double censor_at, Watch watch)
      : sample_(sample), watch_(watch), censor_at_(censor_at) {
    for (const Set& set : sample) {
      if (set.target > kLargestCensoredCatch) {
        throw InputError("The censored index takes at most 100,000 fish a set. Give single sets.");
      }
      caught_ += set.target;
      if (!censored(set)) uncensored_effort_ += set.effort();
    }
  }

  [[nodiscard]] double caught() const { return caught_; }
  [[nodiscard]] double uncensored_effort() const { return uncensored_effort_; }

  /// theta is (log median rate, sd). The likelihood is even in sd, which may take either sign.
  [[nodiscard]] Marginal of_set(const Set& set, const Vector& theta) const {
    watch_.poll();
    return integrate_set(set.target, censored(set), theta[0] + std::log(set.effort()), theta[1]);
  }

  [[nodiscard]] numerics::Maximum maximise(const Vector& start, const numerics::Box& box) const {
    const auto objective = [this](const Vector& theta, numerics::Derivatives& at) {
      at.reset(2);
      Marginal set;
      for (std::size_t i = 0; i < sample_.size(); ++i) {
        const bool repeated = i > 0 && sample_[i].key() == sample_[i - 1].key();
        if (!repeated) set = of_set(sample_[i], theta);
        at.value += set.value;
        at.gradient += set.gradient;
        at.hessian += set.hessian;
      }
    };
    return numerics::maximise(objective, start, box, {1e-9, 1e-8, 1});
  }

  /// Needs a catch, and a set that is not censored.
  [[nodiscard]] numerics::Maximum maximise() const {
    const double start = std::log(caught_ / total_effort(sample_)) - 0.3;
    numerics::Maximum best = maximise(Eigen::Vector2d(start, 1), box());
    if (std::abs(best.x[1]) < 1e-3) best.x[1] = 0;
    return best;
  }

  [[nodiscard]] double loglik(const Point& x) const {
    const Vector theta = Eigen::Vector2d(std::log(x[0]) - x[1] / 2, std::sqrt(x[1]));
    double sum = 0;
    for (const Set& set : sample_) sum += of_set(set, theta).value;
    return sum;
  }

  [[nodiscard]] static numerics::Box box() {
    return {Eigen::Vector2d(-kInfinity, -kLargestLogSd), Eigen::Vector2d(kInfinity, kLargestLogSd)};
  }

  [[nodiscard]] static Point point(const numerics::Maximum& best) {
    const double variance = best.x[1] * best.x[1];
    if (std::abs(best.x[1]) > 0.999 * kLargestLogSd) return {kInfinity, kInfinity, kNaN, kNaN};
    if (!best.converged) return {kNaN, kNaN, kNaN, kNaN};
    return {std::exp(best.x[0] + variance / 2), variance, kNaN, kNaN};
  }

  [[nodiscard]] Point point() const {
    if (uncensored_effort_ == 0) return {caught_ > 0 ? kInfinity : kNaN, kNaN, kNaN, kNaN};
    return caught_ == 0 ? Point{0, kNaN, kNaN, kNaN} : point(maximise());
  }

 private:
  [[nodiscard]] bool censored(const Set& set) const {
    return set.taken() >= censor_at_ * set.fished() * (1 - 1e-14);
  }

  const Sample& sample_;
  Watch watch_;
  double censor_at_, caught_ = 0, uncensored_effort_ = 0;
};

/// The profile upper limit of a variance that is estimated as zero.
inline double zero_variance_limit(const Sample& sample, const Options& options, Watch watch) {
  const CensoredModel model(sample, options.censor_at, watch);
  const double z = numerics::normal_quantile((1 + options.level) / 2);
  const double sd = numerics::profile_limit(
      [&](const Vector& start, const numerics::Box& box) { return model.maximise(start, box); },
      model.maximise(), CensoredModel::box(), 1, 0.3, z * z / 2);
  return sd >= kLargestLogSd ? kInfinity : sd * sd;
}

inline Solution solve_censored(const Sample& sample, const Options& options, Watch watch) {
  const CensoredModel model(sample, options.censor_at, watch);
  Solution solution(size_of(sample), 2);
  if (model.uncensored_effort() == 0) {
    const Solution cpue = solve_ratio(sample, Model::cpue);
    solution.estimate[0] = cpue.estimate[0];
    solution.influence.col(0) = cpue.influence;
    solution.fisher(0, 0) = cpue.fisher(0, 0);
    solution.unbounded = true;
    solution.message =
        "Every set is censored, so the rate has no upper bound; the lower limit is that of CPUE. "
        "Raise censor_at, or pool these sets with others.";
    return solution;
  }
  solution.exposure[0] = model.uncensored_effort();
  if (model.caught() == 0) {
    solution.estimate[0] = solution.loglik = 0;
    return solution;
  }

  const numerics::Maximum best = model.maximise();
  const Point x = CensoredModel::point(best);
  if (x[0] == kInfinity) {
    solution.refuse(kVarianceUnbounded);
    return solution;
  }
  if (std::isnan(x[0])) {
    solution.refuse("The optimiser did not converge. Use MEM1.", Status::failed);
    return solution;
  }
  Matrix scores(size_of(sample), 2);
  Matrix hessian = Matrix::Zero(2, 2);
  solution.loglik = 0;
  for (Index i = 0; i < size_of(sample); ++i) {
    const Marginal set = model.of_set(sample[i], best.x);
    solution.loglik += set.value;
    scores.row(i) = set.gradient;
    hessian += set.hessian;
  }
  if (x[1] == 0) hessian(1, 1) = -1;
  const Matrix covariance = numerics::covariance_from(hessian);
  Matrix jacobian(2, 2);
  jacobian << x[0], x[0] * best.x[1], 0, 2 * best.x[1];
  solution.estimate << x[0], x[1];
  solution.influence = times_transpose(times_transpose(scores, covariance), jacobian);
  solution.fisher = numerics::congruent(jacobian, covariance);
  if (x[1] > 4) {
    solution.message =
        "The target is so patchy that this mean rests on the lognormal's unseen tail, and may be "
        "several times too high. Prefer MEM1 or the adjusted index.";
  }
  // An error of 3 in the log rate puts the limits a factor of 100,000 apart.
  if (!(std::sqrt(solution.fisher(0, 0)) < 3 * x[0])) solution.refuse(kVarianceUnbounded);
  return solution;
}

}  // namespace catchability::longline::detail
