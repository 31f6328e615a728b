// The input, options and result of a capture fit (Trenkel and Skaug 2005):
//
//   count ~ Poisson(q * abundance * fraction * distance / nominal),  logit q ~ N(mu, sigma^2).
#pragma once

#include <cstdint>

#include "catchability/estimates.hpp"
#include "catchability/execution.hpp"

namespace catchability::capture {

/// One row a haul, empty hauls included. Only `count` is required.
struct Hauls {
  Span<double> count, distance, fraction;
  /// Giving lengths makes model 2b, and giving ages model 3. An empty haul's value is not read.
  Span<double> mean_length, mean_age;
  /// Row-major, without intercepts: on logit efficiency, and on log abundance. Like length and
  /// age they are centred, so that abundance and mu are those of the average haul.
  Span<double> covariates, abundance_covariates;
  Index covariate_count = 0, abundance_covariate_count = 0;
  double nominal_distance = 2;

  [[nodiscard]] Index rows() const { return count.size(); }

  [[nodiscard]] Hauls slice(Index first, Index last) const {
    Hauls part = *this;
    for (auto* column :
         {&part.count, &part.distance, &part.fraction, &part.mean_length, &part.mean_age}) {
      *column = column->slice(first, last);
    }
    part.covariates = covariates.slice(first * covariate_count, last * covariate_count);
    part.abundance_covariates = abundance_covariates.slice(first * abundance_covariate_count,
                                                           last * abundance_covariate_count);
    return part;
  }
};

enum class Method : std::int8_t { quadrature, laplace };

/// Which limits come from the profile likelihood. The others are Wald's.
enum class Profile : std::int8_t {
  none,
  unidentified,  ///< Those of abundance, where it has no Wald limits.
  abundance,
  all,
};

struct Options {
  Method method = Method::quadrature;
  double level = 0.95;
  Profile profile = Profile::abundance;
};

/// The parameters are abundance, mu, log_sigma, [length_slope], [covariates], [mortality] and
/// [abundance covariates].
struct Fit : Estimates {
  using Estimates::Estimates;

  /// mu + log(abundance), which stays finite when the model collapses.
  double location = numerics::kNaN;
  /// The best Poisson-lognormal, which is the limit of infinite abundance.
  double lognormal_mean = numerics::kNaN, lognormal_sd = numerics::kNaN;
  /// Twice the gain in log-likelihood over it, and the p-value from half a chi-square.
  double likelihood_ratio = numerics::kNaN, p_value = numerics::kNaN;
};

}  // namespace catchability::capture
