// Checked hauls, scaled for the optimiser, and the parameters that it works on.
#pragma once

#include <cmath>
#include <string>

#include "catchability/capture/integrand.hpp"
#include "catchability/capture/model.hpp"
#include "catchability/domains.hpp"

namespace catchability::capture::detail {

/// Positions in theta, which the slopes on the scaled covariates follow. With abundance counted
/// in units of Design::scale:
///   scarcity = log(1 + 1 / abundance), which is 0 where the model collapses;
///   level    = mu + log(abundance);
///   spread   = asinh(sigma), which is like sigma near 0 and like its log far from it.
enum Position : std::int8_t { kScarcity, kLevel, kSpread, kSlopes };

inline Index efficiency_slopes(const Hauls& hauls) {
  return !hauls.mean_length.empty() + hauls.covariate_count;
}
inline Index parameter_count(const Hauls& hauls) {
  return kSlopes + efficiency_slopes(hauls) + !hauls.mean_age.empty() +
         hauls.abundance_covariate_count;
}

/// A model in the user's units.
struct Truth {
  double abundance = kNaN;  ///< May be infinite.
  double location = kNaN;   ///< mu + log(abundance)
  double sigma = kNaN;
  Vector slopes;
};

struct Design {
  Vector count, exposure, fraction;  ///< Exposure includes the fraction.
  Matrix x;        ///< Centred and scaled: the efficiency's columns, then the abundance's.
  Vector x_scale;  ///< 0 for a column that does not vary.
  Index efficiency_slopes = 0;
  double scale = 1;  ///< The largest catch per unit of exposure.

  [[nodiscard]] Index rows() const { return count.size(); }
  [[nodiscard]] Index slopes() const { return x.cols(); }
  [[nodiscard]] Index abundance_slopes() const { return slopes() - efficiency_slopes; }
  [[nodiscard]] Index parameters() const { return kSlopes + slopes(); }

  void set_counts(const Vector& counts) {
    count = counts;
    scale = count.sum() > 0 ? count.cwiseQuotient(exposure).maxCoeff() : 1;
  }
  [[nodiscard]] double abundance(double scarcity) const { return scale / std::expm1(scarcity); }
  [[nodiscard]] double scarcity(double abundance) const { return std::log1p(scale / abundance); }

  /// Each haul's log abundance, less that of the average haul.
  [[nodiscard]] Vector abundance_effect(const Vector& theta) const {
    // Eigen would offset the null pointer of a matrix with no columns.
    if (abundance_slopes() == 0) return Vector::Zero(rows());
    return x.rightCols(abundance_slopes()).lazyProduct(theta.tail(abundance_slopes()));
  }

  [[nodiscard]] Vector theta(const Truth& truth) const {
    if (truth.slopes.size() != slopes() || !truth.slopes.allFinite() || !(truth.abundance > 0) ||
        !std::isfinite(truth.location) || !std::isfinite(truth.sigma) || truth.sigma < 0) {
      throw InputError("the parameters do not make a model of these hauls");
    }
    Vector result(parameters());
    result.head<3>() << scarcity(truth.abundance), truth.location - std::log(scale),
        std::asinh(truth.sigma);
    result.tail(slopes()) = truth.slopes.cwiseProduct(x_scale);
    return result;
  }
  [[nodiscard]] Truth truth(const Vector& theta) const {
    return {abundance(theta[kScarcity]), theta[kLevel] + std::log(scale), std::sinh(theta[kSpread]),
            theta.tail(slopes()).cwiseQuotient(x_scale)};
  }
};

/// A mean length or age. Empty hauls have none, and get the mean of the others.
inline Vector with_empty_hauls_filled(const char* name, const Span<double>& values,
                                      const Vector& count) {
  if (values.size() != count.size()) throw InputError(std::string(name) + " needs a value a haul");
  const auto caught = count.array() > 0;
  const Vector given = caught.select(Eigen::Map<const Vector>(values.begin(), values.size()), 0.0);
  catchability::detail::require(name, {given.data(), given.size()}, given.size(),
                                catchability::detail::Domain::finite);
  return caught.select(given, given.sum() / std::fmax(static_cast<double>(caught.count()), 1));
}

inline void fill_covariates(const Hauls& hauls, Design& design) {
  const Index rows = hauls.rows();
  design.efficiency_slopes = efficiency_slopes(hauls);
  design.x.resize(rows, parameter_count(hauls) - kSlopes);
  Index next = 0;
  const auto add = [&](const char* name, const Span<double>& values, Index columns) {
    catchability::detail::require(name, values, rows * columns,
                                  catchability::detail::Domain::finite);
    design.x.middleCols(next, columns) = Eigen::Map<const RowMatrix>(values.begin(), rows, columns);
    next += columns;
  };
  if (!hauls.mean_length.empty()) {
    design.x.col(next++) = with_empty_hauls_filled("mean_length", hauls.mean_length, design.count);
  }
  add("covariates", hauls.covariates, hauls.covariate_count);
  if (!hauls.mean_age.empty()) {
    design.x.col(next++) = -with_empty_hauls_filled("mean_age", hauls.mean_age, design.count);
  }
  add("abundance_covariates", hauls.abundance_covariates, hauls.abundance_covariate_count);

  design.x_scale.setZero(next);
  for (Index j = 0; j < next && rows > 0; ++j) {
    auto column = design.x.col(j);
    const double mean = column.mean();
    column.array() -= mean;
    const double sd = std::sqrt(column.squaredNorm() / static_cast<double>(rows));
    if (sd > 1e-12 * std::abs(mean)) design.x_scale[j] = sd;
    column *= design.x_scale[j] > 0 ? 1 / sd : 0;
  }
}

inline Design prepare(const Hauls& hauls) {
  using catchability::detail::Domain;
  using catchability::detail::require;
  const Index rows = hauls.rows();
  require("count", hauls.count, rows, Domain::count);
  require("nominal_distance", {&hauls.nominal_distance, 1}, 1, Domain::positive);
  if (!hauls.distance.empty()) require("distance", hauls.distance, rows, Domain::positive);
  if (!hauls.fraction.empty()) require("fraction", hauls.fraction, rows, Domain::fraction);

  Design design;
  design.exposure.resize(rows);
  design.fraction.resize(rows);
  for (Index i = 0; i < rows; ++i) {
    design.fraction[i] = hauls.fraction.at_or(i, 1);
    design.exposure[i] = design.fraction[i] * hauls.distance.at_or(i, hauls.nominal_distance) /
                         hauls.nominal_distance;
  }
  design.set_counts(Eigen::Map<const Vector>(hauls.count.begin(), rows));
  fill_covariates(hauls, design);
  return design;
}

}  // namespace catchability::capture::detail
