// The indices that are a ratio of two sums over sets: CPUE, and the mean of adjusted catch rates.
#pragma once

#include <algorithm>
#include <cmath>

#include "catchability/longline/likelihood.hpp"

namespace catchability::longline::detail {

/// -log(P) / (1 - P), with P the share of hooks still baited, and no bait counted as one.
inline double adjustment_factor(double baited, double hooks) {
  const double lost = (hooks - std::max(baited, 1.0)) / hooks;
  return lost == 0 ? 1 : -std::log1p(-lost) / lost;
}

struct Ratio {
  double above = 0, below = 0;
};

inline Ratio ratio_terms(const Set& set, Model model) {
  if (model == Model::cpue) return {set.target, set.effort()};
  return {set.target * adjustment_factor(set.baited, set.fished()) / set.effort(), 1};
}

inline Solution solve_ratio(const Sample& sample, Model model) {
  Ratio sum;
  double adjusted_effort = 0;
  for (const Set& set : sample) {
    const Ratio terms = ratio_terms(set, model);
    sum.above += terms.above;
    sum.below += terms.below;
    if (model == Model::cpue) continue;
    adjusted_effort += set.effort() / adjustment_factor(set.baited, set.fished());
  }
  const double rate = sum.above / sum.below;
  Solution solution(size_of(sample), 1);
  solution.estimate[0] = rate;
  for (Index i = 0; i < size_of(sample); ++i) {
    const Ratio terms = ratio_terms(sample[i], model);
    solution.influence(i, 0) = (terms.above - rate * terms.below) / sum.below;
  }
  solution.fisher(0, 0) = model == Model::cpue ? rate / sum.below : kNaN;  // a Poisson catch
  solution.exposure[0] = model == Model::cpue ? sum.below : adjusted_effort;
  if (totals(sample).baited == 0) {
    solution.message =
        "No bait was left on any hook, so this index understates abundance by an unknown amount.";
  }
  return solution;
}

}  // namespace catchability::longline::detail
