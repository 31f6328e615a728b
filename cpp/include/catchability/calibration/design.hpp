// From a user's rows to the rows that are fitted: sorted, pooled or standardised, with offsets.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <tuple>
#include <utility>
#include <vector>

#include "catchability/calibration/tows.hpp"

namespace catchability::calibration::detail {

/// control ~ Binomial(control + test, p), with logit p = offset + x' coefficients.
struct Design {
  std::vector<Index> pair_start{0};  ///< Pair i has rows [pair_start[i], pair_start[i + 1]).
  std::vector<Index> source;         ///< The row of Tows behind each row; the first, if pooled.
  Vector control, test, offset;
  RowMatrix x;  ///< 1, [standardised length], covariates
  bool by_length = false;
  double length_centre = numerics::kNaN, length_scale = numerics::kNaN;
  bool scaled_by_range = false;  ///< The quartiles coincide, so the range stands in for them.

  [[nodiscard]] Index rows() const { return control.size(); }
  [[nodiscard]] Index pairs() const { return static_cast<Index>(pair_start.size()) - 1; }
  [[nodiscard]] Index columns() const { return x.cols(); }
  [[nodiscard]] Index first_covariate() const { return by_length ? 2 : 1; }
  [[nodiscard]] Index rows_of(Index pair) const { return pair_start[pair + 1] - pair_start[pair]; }
  [[nodiscard]] double pair_sum(const Vector& column, Index pair) const {
    return column.segment(pair_start[pair], rows_of(pair)).sum();
  }
  void resize(Index row_count, Index column_count) {
    control.resize(row_count);
    test.resize(row_count);
    offset.resize(row_count);
    x.resize(row_count, column_count);
  }
};

/// The rows with fish, in an order that does not depend on the order given.
inline std::vector<Index> rows_with_fish(const Tows& tows, bool by_length) {
  std::vector<Index> rows(tows.rows());
  Index kept = 0;
  for (Index row = 0; row < tows.rows(); ++row) {
    rows[kept] = row;
    kept += tows.control[row] + tows.test[row] > 0;
  }
  rows.resize(kept);
  const auto before = [&](Index a, Index b) {
    if (tows.pair[a] != tows.pair[b]) return tows.pair[a] < tows.pair[b];
    if (!by_length) return false;
    if (tows.length[a] != tows.length[b]) return tows.length[a] < tows.length[b];
    return std::tie(tows.control[a], tows.test[a]) < std::tie(tows.control[b], tows.test[b]);
  };
  if (!std::is_sorted(rows.begin(), rows.end(), before)) {
    std::stable_sort(rows.begin(), rows.end(), before);
  }
  return rows;
}

/// (length, fish) in order of length. Whole and half units are tallied, which spares a sort.
inline std::vector<std::pair<double, double>> length_frequencies(const Design& design) {
  const auto length = design.x.col(1);
  const double shortest = length.minCoeff();
  const double classes = 2 * (length.maxCoeff() - shortest) + 1;
  std::vector<std::pair<double, double>> frequencies;
  if (classes <= static_cast<double>(design.rows())) {
    frequencies.reserve(static_cast<std::size_t>(classes) + 1);
    for (int k = 0; k < classes; ++k) frequencies.emplace_back(shortest + k / 2.0, 0);
    Index row = 0;
    for (; row < design.rows(); ++row) {
      auto& [class_length, fish] = frequencies[static_cast<Index>(2 * (length[row] - shortest))];
      if (class_length != length[row]) break;
      fish += design.control[row] + design.test[row];
    }
    if (row == design.rows()) return frequencies;
    frequencies.clear();
  }
  for (Index row = 0; row < design.rows(); ++row) {
    frequencies.emplace_back(length[row], design.control[row] + design.test[row]);
  }
  std::sort(frequencies.begin(), frequencies.end());
  return frequencies;
}

/// Turns column 1 into (l - l50) / (l75 - l25). A percentile is the smallest length whose
/// cumulative share of the measured fish reaches the level.
inline void standardise_length(Design& design) {
  const auto frequencies = length_frequencies(design);
  const double fish = design.control.sum() + design.test.sum();
  std::array<double, 3> quartiles{};
  int found = 0;
  double cumulative = 0;
  for (const auto& [length, count] : frequencies) {
    cumulative += count;
    while (found < 3 && 4 * cumulative >= (found + 1) * fish) quartiles[found++] = length;
  }
  design.length_centre = quartiles[1];
  design.length_scale = quartiles[2] - quartiles[0];
  design.scaled_by_range = design.length_scale == 0;
  if (design.scaled_by_range) {
    design.length_scale = frequencies.back().first - frequencies.front().first;
  }
  const double factor = design.length_scale > 0 ? 1 / design.length_scale : 0;
  design.x.col(1) = (design.x.col(1).array() - design.length_centre) * factor;
}

/// One tow's catch and exposure (effort times fraction), summed over length.
class PooledTow {
 public:
  void add(double count, double exposure) {
    // Exposure seldom changes within a tow, which spares most divisions.
    if (exposure != latest_) raising_ = 1 / exposure;
    latest_ = exposure;
    measured_ += count;
    raised_ += count * raising_;
    exposures_ += exposure;
    ++rows_;
  }
  [[nodiscard]] double measured() const { return measured_; }
  /// Measured over raised, or the mean over rows if the tow measured none.
  [[nodiscard]] double exposure() const {
    return measured_ > 0 ? measured_ / raised_ : exposures_ / rows_;
  }

 private:
  double measured_ = 0, raised_ = 0, exposures_ = 0, rows_ = 0, latest_ = 0, raising_ = 0;
};

/// Replaces each pair's rows by their sum; `offset` receives the ratio of exposures.
inline void pool_over_length(const Tows& tows, Design& design) {
  const Index count = tows.covariate_count;
  std::vector<Index> first_rows;
  for (Index pair = 0; pair < design.pairs(); ++pair) {
    const Index first = design.source[design.pair_start[pair]];
    PooledTow control;
    PooledTow test;
    for (Index i = design.pair_start[pair]; i < design.pair_start[pair + 1]; ++i) {
      const Index row = design.source[i];
      control.add(tows.control[row], tows.control_exposure(row));
      test.add(tows.test[row], tows.test_exposure(row));
      for (Index j = 0; j < count; ++j) {
        if (tows.covariates[row * count + j] == tows.covariates[first * count + j]) continue;
        throw InputError(
            "a covariate varies within a pair, but VO, VM and VP sum each pair over length; "
            "use a length model, or covariates of the pair");
      }
    }
    design.control[pair] = control.measured();
    design.test[pair] = test.measured();
    design.offset[pair] = control.exposure() / test.exposure();
    first_rows.push_back(first);
  }
  design.source = std::move(first_rows);
  std::iota(design.pair_start.begin(), design.pair_start.end(), 0);
}

inline Design prepare(const Tows& tows, bool by_length) {
  validate(tows, by_length);
  Design design;
  design.by_length = by_length;
  design.source = rows_with_fish(tows, by_length);
  const auto rows = static_cast<Index>(design.source.size());
  for (Index i = 1; i <= rows; ++i) {
    if (i == rows || tows.pair[design.source[i]] != tows.pair[design.source[i - 1]]) {
      design.pair_start.push_back(i);
    }
  }

  const Index first_covariate = design.first_covariate();
  design.resize(by_length ? rows : design.pairs(), first_covariate + tows.covariate_count);
  if (!by_length) pool_over_length(tows, design);
  for (Index i = 0; i < design.rows(); ++i) {
    const Index row = design.source[i];
    design.x(i, 0) = 1;
    if (by_length) {
      design.control[i] = tows.control[row];
      design.test[i] = tows.test[row];
      design.offset[i] = tows.control_exposure(row) / tows.test_exposure(row);
      design.x(i, 1) = tows.length[row];
    }
    for (Index j = 0; j < tows.covariate_count; ++j) {
      design.x(i, first_covariate + j) = tows.covariates[row * tows.covariate_count + j];
    }
  }
  numerics::log_array(design.offset.data(), design.rows(), design.offset.data());
  if (!(design.offset.array().abs() < 100).all()) {
    throw InputError("the two tows of a pair differ in effort or fraction by more than 1e43");
  }
  if (by_length && rows > 0) standardise_length(design);
  return design;
}

/// Centres each covariate and divides it by its range, so that coefficients are of order one.
/// Returns A, for which the coefficients of the original columns are A times those of the new.
inline Matrix scale_covariates(Design& design) {
  Matrix to_original = Matrix::Identity(design.columns(), design.columns());
  for (Index j = design.first_covariate(); j < design.columns() && design.rows() > 0; ++j) {
    const double centre = design.x.col(j).mean();
    const double range = design.x.col(j).maxCoeff() - design.x.col(j).minCoeff();
    const double factor = range > 1e-12 * std::abs(centre) ? 1 / range : 0;
    design.x.col(j) = (design.x.col(j).array() - centre) * factor;
    to_original(j, j) = factor;
    to_original(0, j) = -centre * factor;
  }
  return to_original;
}

}  // namespace catchability::calibration::detail
