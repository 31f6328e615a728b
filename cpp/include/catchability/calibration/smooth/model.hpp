// The thirteen spline and beta-binomial models (after Miller 2013), and the result of a fit.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "catchability/calibration/model.hpp"

namespace catchability::calibration::smooth {

/// BI: binomial. BB: beta-binomial. docs/smooth.md defines each.
enum class Model : std::int8_t { BI0, BI1, BI2, BI3, BI4, BB0, BB1, BB2, BB3, BB4, BB5, BB6, BB7 };

struct Options {
  double level = 0.95;
  bool profile = false;  ///< Profile limits in place of Wald's.
};

/// Parameters: intercept, [length], covariates, then those that the model has of var_spline,
/// var_intercept, var_length, var_pair_spline, var_phi_spline, correlation, phi and phi_length.
struct Fit : calibration::Fit {
  using calibration::Fit::Fit;
  Index free_parameters = 0;  ///< The k of AIC. Two lengths leave no spline variance to estimate.
  Vector knots;               ///< (10) standardised lengths; NaN where unused.
  /// Log relative efficiency is a line plus a natural cubic spline. These are its intercept, its
  /// slope, the covariates' coefficients, and the spline's value at each of the knots.
  Vector curve;
  Matrix curve_covariance;  ///< Allows for the spline's uncertainty and for every parameter's.
  Vector state;             ///< Where the search ended. Its layout is private.
};

namespace detail {

using namespace calibration::detail;

inline constexpr int kKnots = 10;            ///< Or one at each length, if there are fewer lengths.
inline constexpr int kWiggles = kKnots - 2;  ///< Penalised directions of a spline.
inline constexpr int kBorder = 2 * kWiggles;   ///< Effects that all pairs share: b, then c.
inline constexpr int kEffects = 2 + kWiggles;  ///< Effects of one pair: u0, u1, then e.

/// Positions in psi, the parameters of the largest model; the others hold some at zero. With l
/// the standardised length, Z the spline's basis and every effect standard normal,
///   logit p = offset + x' beta + spline Z b
///             + (intercept + cross l) u0 + slope l u1 + pair_spline Z e,
///   1 / phi = dispersion^2 exp(dispersion_slope l + dispersion_spline Z c).
enum Parameter : std::int8_t {
  kSpline,
  kIntercept,
  kCross,
  kSlope,
  kPairSpline,
  kDispersion,
  kDispersionSlope,
  kDispersionSpline,
  kBeta,
};

/// How a part of a model depends on length.
enum class Form : std::int8_t { absent, constant, curve };

struct Shape {
  std::string_view name;
  Form mean, pair, dispersion;

  [[nodiscard]] constexpr bool contains(const Shape& other) const {
    return mean >= other.mean && pair >= other.pair && dispersion >= other.dispersion;
  }
  [[nodiscard]] constexpr bool has(Index parameter) const {
    switch (parameter) {
      case kSpline:
      case kBeta + 1:
        return mean == Form::curve;
      case kIntercept:
        return pair != Form::absent;
      case kCross:
      case kSlope:
      case kPairSpline:
        return pair == Form::curve;
      case kDispersion:
        return dispersion != Form::absent;
      case kDispersionSlope:
      case kDispersionSpline:
        return dispersion == Form::curve;
      default:
        return true;
    }
  }
  /// A pair's unpenalised effects: 0, 1 or 2.
  [[nodiscard]] constexpr int effects() const { return static_cast<int>(pair); }

  /// For each parameter that a Fit reports, the position in psi that stands for it.
  [[nodiscard]] std::vector<Index> reported(Index columns) const {
    std::vector<Index> order;
    for (Index j = kBeta; j < kBeta + columns; ++j) {
      if (has(j)) order.push_back(j);
    }
    for (const Index j : {kSpline, kIntercept, kSlope, kPairSpline, kDispersionSpline, kCross,
                          kDispersion, kDispersionSlope}) {
      if (has(j)) order.push_back(j);
    }
    return order;
  }
};

/// A model comes after all those that it contains.
inline constexpr std::array<Shape, 13> kShapes{{
    {"BI0", Form::constant, Form::absent, Form::absent},
    {"BI1", Form::constant, Form::constant, Form::absent},
    {"BI2", Form::curve, Form::absent, Form::absent},
    {"BI3", Form::curve, Form::constant, Form::absent},
    {"BI4", Form::curve, Form::curve, Form::absent},
    {"BB0", Form::constant, Form::absent, Form::constant},
    {"BB1", Form::constant, Form::constant, Form::constant},
    {"BB2", Form::curve, Form::absent, Form::constant},
    {"BB3", Form::curve, Form::absent, Form::curve},
    {"BB4", Form::curve, Form::constant, Form::constant},
    {"BB5", Form::curve, Form::constant, Form::curve},
    {"BB6", Form::curve, Form::curve, Form::constant},
    {"BB7", Form::curve, Form::curve, Form::curve},
}};

constexpr const Shape& shape_of(Model model) { return kShapes[static_cast<std::size_t>(model)]; }

/// The largest models that this one contains.
inline std::vector<Model> parents_of(Model model) {
  std::vector<Model> parents;
  for (int i = static_cast<int>(model) - 1; i >= 0; --i) {
    bool direct = shape_of(model).contains(kShapes[i]);
    for (const Model parent : parents) direct = direct && !shape_of(parent).contains(kShapes[i]);
    if (direct) parents.push_back(static_cast<Model>(i));
  }
  return parents;
}

inline Model model_named(std::string_view name) {
  for (std::size_t i = 0; i < kShapes.size(); ++i) {
    if (kShapes[i].name == name) return static_cast<Model>(i);
  }
  throw InputError("unknown smooth calibration model '" + std::string(name) + "'");
}

}  // namespace detail
}  // namespace catchability::calibration::smooth
