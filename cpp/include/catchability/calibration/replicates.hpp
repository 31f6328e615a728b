// New designs from an old one: resampled, relabelled or simulated. Each keeps the original's
// standardisation of length, so that its coefficients mean the same.
#pragma once

#include <algorithm>
#include <vector>

#include "catchability/calibration/design.hpp"
#include "catchability/numerics/random.hpp"
#include "catchability/numerics/special.hpp"

namespace catchability::calibration::detail {

/// The design made of these pairs, which may repeat.
inline Design select_pairs(const Design& design, const std::vector<Index>& pairs) {
  Design chosen = design;
  chosen.pair_start = {0};
  chosen.source.clear();
  for (const Index pair : pairs) {
    chosen.pair_start.push_back(chosen.pair_start.back() + design.rows_of(pair));
  }
  chosen.resize(chosen.pair_start.back(), design.columns());
  Index to = 0;
  for (const Index pair : pairs) {
    for (Index row = design.pair_start[pair]; row < design.pair_start[pair + 1]; ++row, ++to) {
      chosen.source.push_back(design.source[row]);
      chosen.control[to] = design.control[row];
      chosen.test[to] = design.test[row];
      chosen.offset[to] = design.offset[row];
      chosen.x.row(to) = design.x.row(row);
    }
  }
  return chosen;
}

inline Design resample_pairs(const Design& design, numerics::Stream& stream) {
  std::vector<Index> pairs(design.pairs());
  for (auto& pair : pairs) pair = stream.below(design.pairs());
  return select_pairs(design, pairs);
}

/// Exchanges the two tows of each pair, efforts and fractions too, with probability one half.
inline Design swap_vessels(Design design, numerics::Stream& stream) {
  for (Index pair = 0; pair < design.pairs(); ++pair) {
    if (stream.uniform() < 0.5) continue;
    const Index first = design.pair_start[pair];
    const Index rows = design.rows_of(pair);
    design.control.segment(first, rows).swap(design.test.segment(first, rows));
    design.offset.segment(first, rows) *= -1;
  }
  return design;
}

/// Splits each row's total anew, under new pair effects. `sd` has 0, 1 or 2 elements. A dispersion
/// above 1 makes the split beta-binomial with that variance ratio, as far as the total allows.
inline Design simulate_split(Design design, const Vector& beta, const Vector& sd, double dispersion,
                             numerics::Stream& stream) {
  Vector coefficients = beta;
  for (Index pair = 0; pair < design.pairs(); ++pair) {
    for (Index d = 0; d < sd.size(); ++d) coefficients[d] = beta[d] + sd[d] * stream.normal();
    for (Index row = design.pair_start[pair]; row < design.pair_start[pair + 1]; ++row) {
      const double total = design.control[row] + design.test[row];
      double p = numerics::logistic(design.offset[row] + design.x.row(row).dot(coefficients));
      if (dispersion > 1 && total > 1) {
        const double shapes = std::max((total - dispersion) / (dispersion - 1), 1e-3);
        p = stream.beta(p * shapes, (1 - p) * shapes);
      }
      design.control[row] = stream.binomial(total, p);
      design.test[row] = total - design.control[row];
    }
  }
  return design;
}

}  // namespace catchability::calibration::detail
