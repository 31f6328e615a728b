// The multinomial exponential models. Their likelihood is that of the total rate, times that of
// how the baits taken divide into target, other and empty; the second part has closed forms.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "catchability/longline/bait_loss.hpp"

namespace catchability::longline::detail {

/// Two numbers that divide the total rate: the target's part of it and the escape probability,
/// or for the regular form the shares of the baits taken that held target and other fish.
struct Division {
  double first = kNaN, second = kNaN;
  /// Derivatives of each in the total numbers of (target, other, empty) hooks.
  std::array<double, 3> d_first{}, d_second{};
  /// The expected information on `first` in one bait taken, if both escapes are held; else 0.
  double information = 0;
};

CATCHABILITY_INLINE Division divide_regular(const Hooks& n) {
  const double unit = 1 / n.taken();
  const double a = n.target / n.taken();
  const double b = n.other / n.taken();
  return {a, b, {(1 - a) * unit, -a * unit, -a * unit}, {-b * unit, (1 - b) * unit, -b * unit}};
}

CATCHABILITY_INLINE Division divide_equal_escape(const Hooks& n) {
  const double fish = n.target + n.other;
  const double unit = 1 / n.taken();
  const double w = n.target / fish;
  const double p = n.empty / n.taken();
  return {w, p, {(1 - w) / fish, -w / fish, 0}, {-p * unit, -p * unit, (1 - p) * unit}};
}

/// Maximises T log(w) + O log(1 - w) + E log(w p_target + (1 - w) p_other): a quadratic's root.
inline Division divide_known_escapes(const Hooks& n, double p_target, double p_other) {
  const double d = p_target - p_other;
  const double a = d * n.taken();
  const double b = (n.target + n.empty) * d - (n.target + n.other) * p_other;
  const double c = n.target * p_other;
  const double root = std::sqrt(std::max(b * b + 4 * a * c, 0.0));
  double w = n.target / (n.target + n.other);
  if (d != 0) w = b < 0 ? 2 * c / (root - b) : (b + root) / (2 * a);
  if (w > 1 - 1e-14) w = 1;
  if (p_target + p_other == 0 && n.empty > 0) w = kNaN;
  Division division{w, p_other};
  if (!(w > 0 && w < 1)) return division;
  const std::array<double, 3> score{1 / w, -1 / (1 - w), d == 0 ? 0 : d / (p_other + d * w)};
  const double observed = n.target * score[0] * score[0] + n.other * score[1] * score[1] +
                          n.empty * score[2] * score[2];
  for (int k = 0; k < 3; ++k) division.d_first[k] = score[k] / observed;
  division.information = (1 - p_target) * score[0] - (1 - p_other) * score[1] + d * score[2];
  return division;
}

CATCHABILITY_INLINE Division divide_known_target_escape(const Hooks& n, double p_target) {
  const double odds = p_target / (1 - p_target);
  const double escaped = n.empty - odds * n.target;  // the others' empty hooks
  if (escaped < 0) return divide_known_escapes(n, p_target, 0);
  const double unit = 1 / n.taken();
  const double others = n.other + escaped;
  const double w = others == 0 && n.target > 0 ? 1 : (1 + odds) * n.target * unit;
  const double p = escaped / others;
  const double per_other = others > 0 ? 1 / others : 0;
  return {w,
          p,
          {(1 + odds - w) * unit, -w * unit, -w * unit},
          {-odds * (1 - p) * per_other, -p * per_other, (1 - p) * per_other}};
}

CATCHABILITY_INLINE Division divide(const Hooks& n, const Options& options) {
  if (options.model == Model::mem1) return divide_known_target_escape(n, 0);
  if (options.model == Model::mem2) return divide_equal_escape(n);
  if (options.model != Model::mem) return divide_regular(n);
  if (!options.other_escape) return divide_known_target_escape(n, options.target_escape);
  return divide_known_escapes(n, options.target_escape, *options.other_escape);
}

/// The model's parameters. For SEM these are the paper's closed forms, without the variance.
/// Inlined with the above, so that the bootstrap does not pay for derivatives.
CATCHABILITY_INLINE Point multinomial_point(double rate, const Hooks& n, const Options& options) {
  const Division division = divide(n, options);
  const double first = division.first;
  const double second = division.second;
  if (options.model == Model::regular || options.model == Model::hovgard) {
    return {rate, first, second, kNaN};
  }
  const auto part = [rate](double share) { return rate == 0 ? 0 : rate * share; };
  if (options.model == Model::sem2) {
    return {part(first), part(second), part(n.empty / n.taken()), kNaN};
  }
  return {part(first), part(1 - first), options.model == Model::sem1 ? kNaN : second, kNaN};
}

/// (parameters, 3): derivatives of multinomial_point in (rate, first, second).
inline Matrix point_jacobian(double rate, const Division& division, const Options& options) {
  Matrix jacobian = Matrix::Identity(4, 3);
  const double a = division.first;
  const double b = division.second;
  if (options.model == Model::sem2) {
    jacobian.topRows(3) << a, rate, 0, b, 0, rate, 1 - a - b, -rate, -rate;
  } else if (options.model != Model::regular && options.model != Model::hovgard) {
    jacobian.topRows(2) << a, rate, 0, 1 - a, -rate, 0;
  }
  return jacobian.topRows(parameter_count(options));
}

/// The escape probabilities of (target, other) that go with a MEM's parameters.
inline std::array<double, 2> escapes(const Options& options, double estimated) {
  const double escape = std::isnan(estimated) ? 0 : estimated;
  if (options.model == Model::mem2) return {escape, escape};
  if (options.model != Model::mem) return {0, escape};
  return {options.target_escape, options.other_escape.value_or(escape)};
}

inline double multinomial_loglik(const Sample& sample, const Options& options, const Point& x,
                                 Watch watch) {
  double target_rate = x[0];
  double other_rate = x[1];
  auto escape = escapes(options, x[2]);
  if (options.model == Model::regular) {
    target_rate = x[0] == 0 ? 0 : x[0] * x[1];
    other_rate = x[0] - target_rate;
    escape = {0, other_rate > 0 ? 1 - x[2] / (1 - x[1]) : 0};
  }
  double sum = 0;
  for (const Set& set : sample) {
    watch.poll_at(&set - sample.data());
    sum += options.model == Model::hovgard
               ? bait_loglik(set, set.soak, x[0])
               : longline::multinomial_loglik(set, set.soak, target_rate, other_rate, escape[0],
                                              escape[1]);
  }
  return sum;
}

/// Pearson's statistic over its degrees of freedom, among the classes that occur.
inline double pearson_dispersion(const Sample& sample, double rate) {
  const Hooks n = totals(sample);
  const int classes = (n.baited > 0) + (n.empty > 0) + (n.target > 0) + (n.other > 0);
  if (classes < 2 || sample.size() < 2) return kNaN;
  double sum = 0;
  const auto add = [&sum](double seen, double expected) {
    if (seen != expected) sum += (seen - expected) * (seen - expected) / expected;
  };
  for (const Set& set : sample) {
    const double scale = set.fished() * share_taken(rate * set.soak) / n.taken();
    add(set.baited, set.fished() * std::exp(-rate * set.soak));
    add(set.empty, scale * n.empty);
    add(set.target, scale * n.target);
    add(set.other, scale * n.other);
  }
  return sum / static_cast<double>((classes - 1) * (size_of(sample) - 1));
}

/// Fills in the influence and Fisher covariance, by way of those of (rate, first, second).
inline void add_uncertainty(const Sample& sample, double rate, const Options& options,
                            Solution& solution) {
  const Hooks n = totals(sample);
  Division division = divide(n, options);
  if (std::isnan(division.second)) division.d_second = {};
  Eigen::Matrix<double, 2, 3> by_count;
  by_count << Eigen::RowVector3d(division.d_first.data()),
      Eigen::RowVector3d(division.d_second.data());

  Matrix influence(size_of(sample), 3);
  double observed = 0;
  double expected = 0;
  double expected_taken = 0;
  for (Index i = 0; i < size_of(sample); ++i) {
    const Set& set = sample[i];
    const double taken = share_taken(rate * set.soak);
    const double slope = set.soak / std::expm1(rate * set.soak);
    influence(i, 0) = set.taken() * slope - set.baited * set.soak;
    influence.row(i).tail<2>() = by_count * Eigen::Vector3d(set.target, set.other, set.empty);
    observed += set.taken() * slope * set.soak / taken;
    expected += set.effort() * slope;
    expected_taken += set.fished() * taken;
  }
  influence.col(0) *= solution.unbounded ? 0 : 1 / observed;

  Matrix fisher = Matrix::Zero(3, 3);
  fisher(0, 0) = solution.unbounded ? 0 : 1 / expected;
  if (division.information > 0) {
    fisher(1, 1) = 1 / (expected_taken * division.information);
  } else {
    const Eigen::Vector3d counts(n.target, n.other, n.empty);
    fisher.bottomRightCorner<2, 2>() =
        by_count * counts.asDiagonal() * by_count.transpose() * (n.taken() / expected_taken);
  }
  const Matrix jacobian = point_jacobian(rate, division, options);
  solution.influence = times_transpose(influence, jacobian);
  solution.fisher = numerics::congruent(jacobian, fisher);
}

inline void add_exposure(const Sample& sample, double rate, const Options& options,
                         Solution& solution) {
  const Hooks n = totals(sample);
  const auto escape = escapes(options, divide(n, options).second);
  const double baited_time = rate > 0 ? n.taken() / rate : total_effort(sample);
  for (Index j = 0; j < solution.estimate.size(); ++j) {
    if (kind_of(options.model, j) == Kind::rate) {
      // A rate of zero is judged by the fish that would have stayed on the hook.
      const bool escapes_count = options.model == Model::mem2 || options.model == Model::mem;
      solution.exposure[j] = baited_time * (escapes_count ? 1 - escape[j] : 1);
    } else {
      const bool of_others = options.model == Model::mem1 || options.model == Model::mem;
      solution.exposure[j] = of_others ? n.other + n.empty : n.taken();
    }
  }
}

/// `rate` is BaitLoss::best_rate().
inline Solution solve_multinomial(const Sample& sample, double rate, const Options& options,
                                  Watch watch) {
  const Hooks n = totals(sample);
  Solution solution(size_of(sample), parameter_count(options));
  if (n.baited == 0) {
    solution.unbounded = true;
    solution.message =
        "No bait was left on any hook, so the rates have no upper bound. The lower limits take "
        "hooks to be independent. Pool these sets with others, or soak for less time.";
    rate = BaitLoss(sample).least_rate((1 - options.level) / 2, watch);
  }
  const Point point = multinomial_point(rate, n, options);
  if (std::isnan(rate)) {
    solution.refuse("The total rate was not found. Check the soak times.", Status::failed);
  } else if (std::isnan(point[0])) {
    solution.refuse(n.target + n.other == 0
                        ? "Every bait taken left an empty hook, so nothing tells the species "
                          "apart. Use MEM1, or pool these sets with others."
                        : "There are empty hooks, yet both escape probabilities are fixed at 0. "
                          "Raise one, or leave other_escape to be estimated.");
  } else {
    std::copy_n(point.begin(), solution.estimate.size(), solution.estimate.data());
    if (rate > 0) add_uncertainty(sample, rate, options, solution);
    add_exposure(sample, rate, options, solution);
    if (!solution.unbounded && !is_least_squares(options.model)) {
      solution.loglik = multinomial_loglik(sample, options, point, watch);
    }
  }
  return solution;
}

}  // namespace catchability::longline::detail
