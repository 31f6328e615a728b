// The models of Cadigan and Dowden (2010), the options of a fit, and its result.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "catchability/estimates.hpp"

namespace catchability::calibration {

/// V: vessel effect. L: length slope. O: over-dispersed GLM. M: marginal likelihood.
/// P: pseudo-likelihood. i, s: the intercept and the slope vary between pairs.
enum class Model : std::int8_t { VO, VLO, VM, VLMi, VLMis, VP, VLPi, VLPis };

/// How the M models integrate over pair effects.
enum class Method : std::int8_t { quadrature, laplace };

struct Options {
  Model model = Model::VLMis;
  Method method = Method::quadrature;
  double level = 0.95;
  bool profile = false;  ///< Profile limits for an M model, in place of Wald's.
  /// False skips the profiles that stand in for Wald limits: O models', and a zero variance's.
  bool refine_limits = true;
};

/// Parameters: intercept, [length], covariates, then var_intercept, [var_length], or dispersion.
struct Fit : Estimates {
  using Estimates::Estimates;
  Index pairs = 0;                             ///< Pairs that caught fish.
  double degrees_of_freedom = numerics::kNaN;  ///< Of the t limits.
  double quadrature_error = numerics::kNaN;    ///< Estimated error of the log-likelihood.
  /// The slope is on (length - length_centre) / length_scale.
  double length_centre = numerics::kNaN, length_scale = numerics::kNaN;
};

namespace detail {

enum class Estimator : std::int8_t { quasi, marginal, pseudo };

struct Traits {
  std::string_view name;
  Estimator estimator;
  bool by_length;
  int effects;  ///< Random effects of a pair.

  [[nodiscard]] constexpr int scale_parameters() const { return effects > 0 ? effects : 1; }
};

inline constexpr std::array<Traits, 8> kTraits{{{"VO", Estimator::quasi, false, 0},
                                                {"VLO", Estimator::quasi, true, 0},
                                                {"VM", Estimator::marginal, false, 1},
                                                {"VLMi", Estimator::marginal, true, 1},
                                                {"VLMis", Estimator::marginal, true, 2},
                                                {"VP", Estimator::pseudo, false, 1},
                                                {"VLPi", Estimator::pseudo, true, 1},
                                                {"VLPis", Estimator::pseudo, true, 2}}};

constexpr const Traits& traits(Model model) { return kTraits[static_cast<std::size_t>(model)]; }

inline Model model_named(std::string_view name) {
  for (std::size_t i = 0; i < kTraits.size(); ++i) {
    if (kTraits[i].name == name) return static_cast<Model>(i);
  }
  throw InputError("unknown calibration model '" + std::string(name) + "'");
}

}  // namespace detail
}  // namespace catchability::calibration
