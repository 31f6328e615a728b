// Checked and sorted sets, and what every estimator makes of them.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <tuple>
#include <vector>

#include "catchability/domains.hpp"
#include "catchability/longline/model.hpp"
#include "catchability/numerics/symmetric.hpp"

namespace catchability::longline::detail {

using numerics::kInfinity;
using numerics::kNaN;
using numerics::Watch;

struct Set : Hooks {
  double soak = 0;

  [[nodiscard]] double effort() const { return fished() * soak; }
  [[nodiscard]] auto key() const { return std::tie(soak, baited, empty, target, other); }
};

/// Sorted: equal soaks are neighbours, and seeded results do not depend on the order of the rows.
using Sample = std::vector<Set>;
/// The estimates of one fit, without the heap.
using Point = std::array<double, 4>;

inline Index size_of(const Sample& sample) { return static_cast<Index>(sample.size()); }

inline Hooks totals(const Sample& sample) {
  Hooks sum;
  for (const Set& set : sample) {
    sum.baited += set.baited;
    sum.empty += set.empty;
    sum.target += set.target;
    sum.other += set.other;
  }
  return sum;
}

inline double total_effort(const Sample& sample) {
  double sum = 0;
  for (const Set& set : sample) sum += set.effort();
  return sum;
}

inline int parameter_count(const Options& options) {
  constexpr std::array<int, 10> counts{1, 3, 4, 3, 3, 3, 3, 1, 1, 2};
  if (options.model == Model::mem && options.other_escape) return 2;
  return counts[static_cast<std::size_t>(options.model)];
}

inline bool is_least_squares(Model model) { return model == Model::sem1 || model == Model::sem2; }
inline bool is_ratio(Model model) { return model == Model::cpue || model == Model::adjusted; }

enum class Kind : std::int8_t { rate, probability, variance };

inline Kind kind_of(Model model, Index parameter) {
  if (is_least_squares(model)) {
    return parameter == (model == Model::sem1 ? 2 : 3) ? Kind::variance : Kind::rate;
  }
  if (parameter == 0) return Kind::rate;
  if (model == Model::censored) return Kind::variance;
  return parameter == 2 || model == Model::regular ? Kind::probability : Kind::rate;
}

inline void require_escape(const char* name, double escape) {
  if (escape >= 0 && escape < 1) return;
  throw InputError(std::string(name) + " is " + std::to_string(escape) +
                   ", but must be at least 0 and below 1");
}

inline void check(const Options& options) {
  catchability::detail::require_level(options.level);
  require_escape("target_escape", options.target_escape);
  require_escape("other_escape", options.other_escape.value_or(0));
  if (!(options.censor_at > 0 && options.censor_at <= 1)) {
    throw InputError("censor_at must be above 0 and at most 1");
  }
  if (options.model == Model::adjusted && options.se == StandardError::fisher) {
    throw InputError("The adjusted index has no likelihood, so no Fisher error. Use the sandwich.");
  }
}

inline Sample prepare(const Sets& sets, bool mean_soak, Watch watch) {
  using catchability::detail::Domain;
  using catchability::detail::require;
  require("soak", sets.soak, sets.rows(), Domain::positive);
  require("baited", sets.baited, sets.rows(), Domain::count);
  require("empty", sets.empty, sets.rows(), Domain::count);
  require("target", sets.target, sets.rows(), Domain::count);
  require("other", sets.other, sets.rows(), Domain::count);
  Sample sample;
  sample.reserve(sets.rows());
  double soaks = 0;
  for (Index i = 0; i < sets.rows(); ++i) {
    const Set set{{sets.baited[i], sets.empty[i], sets.target[i], sets.other[i]}, sets.soak[i]};
    if (set.fished() == 0) continue;
    sample.push_back(set);
    soaks += set.soak;
  }
  if (mean_soak) {
    for (Set& set : sample) set.soak = soaks / static_cast<double>(sample.size());
  }
  std::size_t comparisons = 0;
  std::sort(sample.begin(), sample.end(), [&](const Set& a, const Set& b) {
    watch.poll_at(++comparisons);
    return a.key() < b.key();
  });
  return sample;
}

/// a b', without Eigen's blocked products, which only slow the compiler at these sizes.
inline Matrix times_transpose(const Matrix& a, const Matrix& b) {
  return a.lazyProduct(b.transpose());
}

inline void add_note(std::string& message, const std::string& note) {
  message += (message.empty() ? "" : " ") + note;
}

/// What an estimator hands over, before errors, limits and status are worked out.
struct Solution {
  Vector estimate;   ///< (parameters)
  Matrix influence;  ///< (sets, parameters): the sandwich covariance is its cross product.
  Matrix fisher;     ///< (parameters, parameters)
  /// For the limit of an estimate on its bound: hook time for a rate, trials for a probability.
  Vector exposure;
  double loglik = kNaN;
  /// The rates are infinite, and `estimate` holds them at the least that the data allow.
  bool unbounded = false;
  Status status = Status::converged;
  std::string message;

  Solution(Index sets, Index parameters)
      : estimate(Vector::Constant(parameters, kNaN)),
        influence(Matrix::Zero(sets, parameters)),
        fisher(Matrix::Zero(parameters, parameters)),
        exposure(estimate) {}

  void refuse(const std::string& why, Status verdict = Status::not_identified) {
    estimate.setConstant(kNaN);
    status = verdict;
    message = why;
  }
};

}  // namespace catchability::longline::detail
