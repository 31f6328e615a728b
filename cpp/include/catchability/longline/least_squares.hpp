// The simple exponential model: least squares on each set's catches.
//
// Given the total rate, the best shares have a closed form. That leaves a search in one variable,
// which can be global, where a general optimiser loses a rare target's rate in rounding.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "catchability/longline/multinomial.hpp"
#include "catchability/numerics/newton.hpp"

namespace catchability::longline::detail {

using Catches = std::array<double, 3>;

inline int class_count(Model model) { return model == Model::sem1 ? 2 : 3; }

inline Catches catches(const Hooks& hooks, Model model) {
  if (model == Model::sem1) return {hooks.target, hooks.other + hooks.empty, 0};
  return {hooks.target, hooks.other, hooks.empty};
}

/// The sum of squares as a function of the total rate alone.
class SquaresProfile {
 public:
  struct Value {
    Catches share{};
    double squares = 0;  ///< Up to a constant.
    double slope = 0;    ///< In the rate.
  };

  SquaresProfile(const Sample& sample, Model model) : caught_(catches(totals(sample), model)) {
    for (const Set& set : sample) {
      if (soaks_.empty() || soaks_.back().time != set.soak) soaks_.push_back({set.soak, 0, {}});
      const Catches caught = catches(set, model);
      soaks_.back().hooks_squared += set.fished() * set.fished();
      for (int r = 0; r < 3; ++r) soaks_.back().cross[r] += set.fished() * caught[r];
    }
  }

  /// With x = hooks (1 - exp(-rate S)), the sum is sum_r(share_r^2 x'x - 2 share_r x'catch_r).
  [[nodiscard]] Value at(double rate) const {
    Catches cross{};
    Catches d_cross{};
    double norm = 0;
    double d_norm = 0;
    for (const Soak& soak : soaks_) {
      const double taken = share_taken(rate * soak.time);
      const double d_taken = soak.time * (1 - taken);
      norm += soak.hooks_squared * taken * taken;
      d_norm += 2 * soak.hooks_squared * taken * d_taken;
      for (int r = 0; r < 3; ++r) {
        cross[r] += soak.cross[r] * taken;
        d_cross[r] += soak.cross[r] * d_taken;
      }
    }
    Value value{best_shares(cross, norm)};
    for (int r = 0; r < 3; ++r) {
      value.squares += value.share[r] * (value.share[r] * norm - 2 * cross[r]);
      value.slope += value.share[r] * (value.share[r] * d_norm - 2 * d_cross[r]);
    }
    return value;
  }

  /// The lowest of the minima between a small rate and one that empties every set; may be infinite.
  [[nodiscard]] double best_rate(double guess, Watch watch) const {
    const auto slope = [&](double log_rate) {
      if (soaks_.size() > 1000) watch.poll();
      return at(std::exp(log_rate)).slope;
    };
    double x = std::log(guess) - 2;
    for (int tries = 0; tries < 50 && !(slope(x) < 0); ++tries) x -= 2;
    const double end = std::log(25 / soaks_.front().time);
    double best = kInfinity;
    double least = at(kInfinity).squares;
    for (double before = slope(x); x < end;) {
      const double next = x + 0.25;
      const double after = slope(next);
      if (before < 0 && after >= 0) {
        const double rate = std::exp(numerics::find_root(slope, x, before, next, after, 1e-13));
        const double squares = at(rate).squares;
        if (squares < least) {
          least = squares;
          best = rate;
        }
      }
      x = next;
      before = after;
    }
    return best;
  }

 private:
  struct Soak {
    double time, hooks_squared;
    Catches cross;
  };

  /// The nearest shares to cross / norm that sum to 1, are not negative, and leave out a class
  /// that was never caught.
  [[nodiscard]] Catches best_shares(const Catches& cross, double norm) const {
    std::array<bool, 3> free{caught_[0] > 0, caught_[1] > 0, caught_[2] > 0};
    while (true) {
      double gap = 1;
      for (int r = 0; r < 3; ++r) gap -= free[r] ? cross[r] / norm : 0;
      const double shift = gap / (free[0] + free[1] + free[2]);
      Catches share{};
      for (int r = 0; r < 3; ++r) share[r] = free[r] ? cross[r] / norm + shift : 0;
      const auto lowest = std::min_element(share.begin(), share.end());
      if (!(*lowest < 0)) return share;
      free[lowest - share.begin()] = false;
    }
  }

  Catches caught_;
  std::vector<Soak> soaks_;
};

inline double sum_of_rates(const Point& x, Model model) {
  return x[0] + x[1] + (model == Model::sem2 ? x[2] : 0);
}

inline double squared_residuals(const Set& set, const Point& x, Model model) {
  const double rate = sum_of_rates(x, model);
  const double time = rate > 0 ? share_taken(rate * set.soak) / rate : 0;
  const Catches caught = catches(set, model);
  double sum = 0;
  for (int r = 0; r < class_count(model); ++r) {
    const double residual = caught[r] - set.fished() * x[r] * time;
    sum += residual * residual;
  }
  return sum;
}

inline double least_squares_loglik(const Sample& sample, Model model, const Point& x, Watch watch) {
  const int classes = class_count(model);
  double sum = 0;
  for (const Set& set : sample) {
    watch.poll_at(&set - sample.data());
    for (int r = 0; r < classes; ++r) {
      sum += normal_loglik(catches(set, model)[r], set.fished(), set.soak, x[r],
                           sum_of_rates(x, model), x[classes]);
    }
  }
  return sum;
}

/// `guess` is BaitLoss::best_rate().
inline Point least_squares_point(const Sample& sample, double guess, const Options& options,
                                 Watch watch) {
  const int classes = class_count(options.model);
  Point x = multinomial_point(guess, totals(sample), options);
  if (!options.mean_soak && guess > 0 && guess < kInfinity) {
    const SquaresProfile profile(sample, options.model);
    const double rate = profile.best_rate(guess, watch);
    const Catches share = profile.at(rate).share;
    for (int r = 0; r < classes; ++r) x[r] = rate * share[r];
  }
  if (!(sum_of_rates(x, options.model) < kInfinity)) return x;
  double squares = 0;
  for (const Set& set : sample) squares += squared_residuals(set, x, options.model);
  x[classes] = squares / static_cast<double>(classes * size_of(sample));
  return x;
}

/// The rates' influence and Fisher covariance. A catch's mean is hooks rate_r f(total rate), with
/// f = (1 - exp(-rate S)) / rate. A rate of zero is held.
inline void add_rate_uncertainty(const Sample& sample, Model model, const Point& x,
                                 Solution& solution) {
  const int classes = class_count(model);
  const double rate = sum_of_rates(x, model);
  Matrix scores = Matrix::Zero(size_of(sample), 3);
  Eigen::Matrix3d expected = Eigen::Matrix3d::Zero();
  Eigen::Matrix3d bend = Eigen::Matrix3d::Zero();
  for (Index i = 0; i < size_of(sample); ++i) {
    const Set& set = sample[i];
    const double left = std::exp(-rate * set.soak);
    const double f = set.fished() * share_taken(rate * set.soak) / rate;
    const double df = (set.effort() * left - f) / rate;
    const double ddf = (-set.effort() * set.soak * left - 2 * df) / rate;
    for (int r = 0; r < classes; ++r) {
      const double residual = catches(set, model)[r] - x[r] * f;
      Eigen::Vector3d gradient = Eigen::Vector3d::Constant(x[r] * df);
      gradient[r] += f;
      scores.row(i) += residual * gradient;
      expected += gradient * gradient.transpose();
      bend.array() += residual * x[r] * ddf;
      bend.row(r).array() += residual * df;
      bend.col(r).array() += residual * df;
    }
  }
  const auto inverse = [&](Matrix information) -> Matrix {
    Matrix free = Matrix::Identity(classes, classes);
    for (int r = 0; r < classes; ++r) {
      if (x[r] > 0) continue;
      information.row(r).setZero();
      information.col(r).setZero();
      information(r, r) = 1;
      free(r, r) = 0;
    }
    return numerics::congruent(free, numerics::covariance_from(-information));
  };
  solution.influence.leftCols(classes) = times_transpose(
      scores.leftCols(classes), inverse((expected - bend).topLeftCorner(classes, classes)));
  solution.fisher.topLeftCorner(classes, classes) =
      x[classes] * inverse(expected.topLeftCorner(classes, classes));
}

inline Solution solve_least_squares(const Sample& sample, double guess, const Options& options,
                                    Watch watch) {
  Solution solution = solve_multinomial(sample, guess, options, watch);
  if (solution.unbounded || !(guess > 0)) return solution;
  const int classes = class_count(options.model);
  const Point x = least_squares_point(sample, guess, options, watch);
  if (std::isnan(x[classes])) {
    solution.refuse("The sum of squares keeps falling as the rates grow. Use MEM1.");
    return solution;
  }
  const double multinomial_rate = solution.estimate[0];
  if (x[0] > 1.5 * multinomial_rate || x[0] < multinomial_rate / 1.5) {
    solution.message =
        "This target rate is far from MEM1's. Least squares lets the errors of the common "
        "classes swamp a rare one, so prefer MEM1.";
  }
  if (x[0] == 0 && multinomial_rate > 0) solution.status = Status::not_identified;
  for (int r = 0; r < classes; ++r) {
    if (solution.estimate[r] > 0) solution.exposure[r] = kNaN;
    solution.estimate[r] = x[r];
  }
  if (!options.mean_soak) add_rate_uncertainty(sample, options.model, x, solution);
  const double variance = x[classes];
  if (variance < 1e-12) {
    solution.status = Status::not_identified;
    add_note(solution.message, "The catches fit exactly, so SEM's variance cannot be estimated.");
    solution.fisher.setConstant(kNaN);
    solution.influence.setConstant(kNaN);
    return solution;
  }
  const auto count = static_cast<double>(classes * size_of(sample));
  for (Index i = 0; i < size_of(sample); ++i) {
    solution.influence(i, classes) =
        (squared_residuals(sample[i], x, options.model) - classes * variance) / count;
  }
  solution.fisher.row(classes).setZero();
  solution.fisher.col(classes).setZero();
  solution.fisher(classes, classes) = 2 * variance * variance / count;
  solution.estimate[classes] = variance;
  solution.loglik = least_squares_loglik(sample, options.model, x, watch);
  return solution;
}

}  // namespace catchability::longline::detail
