// The input of a calibration, and its checks.
#pragma once

#include <cstdint>

#include "catchability/domains.hpp"

namespace catchability::calibration {

/// One species' rows, in any order: one a pair, or one a pair and length class.
struct Tows {
  Span<std::int64_t> pair;
  Span<double> control, test;  ///< Numbers measured, never raised.
  Span<double> length;         ///< Needed by the L models only.
  Span<double> control_effort, test_effort, control_fraction, test_fraction;  ///< 1 if empty.
  Span<double> covariates;  ///< (rows, covariate_count), row by row, with no intercept.
  Index covariate_count = 0;

  [[nodiscard]] Index rows() const { return pair.size(); }
  [[nodiscard]] double control_exposure(Index row) const {
    return control_effort.at_or(row, 1) * control_fraction.at_or(row, 1);
  }
  [[nodiscard]] double test_exposure(Index row) const {
    return test_effort.at_or(row, 1) * test_fraction.at_or(row, 1);
  }

  /// Rows [first, last).
  [[nodiscard]] Tows slice(Index first, Index last) const {
    return {pair.slice(first, last),
            control.slice(first, last),
            test.slice(first, last),
            length.slice(first, last),
            control_effort.slice(first, last),
            test_effort.slice(first, last),
            control_fraction.slice(first, last),
            test_fraction.slice(first, last),
            covariates.slice(first * covariate_count, last * covariate_count),
            covariate_count};
  }
};

namespace detail {

inline void validate(const Tows& tows, bool by_length) {
  using catchability::detail::Domain;
  using catchability::detail::require;
  const Index rows = tows.rows();
  require("control", tows.control, rows, Domain::count);
  require("test", tows.test, rows, Domain::count);
  if (by_length) require("length", tows.length, rows, Domain::finite);
  require("covariates", tows.covariates, rows * tows.covariate_count, Domain::finite);
  const auto optional = [&](const char* name, const Span<double>& column, Domain domain) {
    if (!column.empty()) require(name, column, rows, domain);
  };
  optional("control_effort", tows.control_effort, Domain::positive);
  optional("test_effort", tows.test_effort, Domain::positive);
  optional("control_fraction", tows.control_fraction, Domain::fraction);
  optional("test_fraction", tows.test_fraction, Domain::fraction);
}

}  // namespace detail
}  // namespace catchability::calibration
