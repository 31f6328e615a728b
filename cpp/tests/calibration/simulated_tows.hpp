// A small simulated experiment for the calibration tests.
#pragma once

#include <cstdint>
#include <vector>

#include "catchability/calibration/tows.hpp"
#include "catchability/numerics/random.hpp"
#include "catchability/numerics/special.hpp"

/// Eleven pairs, so that the last block is padded, with from one to six length classes.
struct SimulatedTows {
  std::vector<std::int64_t> pair;
  std::vector<double> control, test, length, effort, covariate;

  explicit SimulatedTows(double mean_catch = 6) {
    catchability::numerics::Stream stream(11, 0);
    for (int i = 0; i < 11; ++i) {
      const double effect = 0.3 + 0.8 * stream.normal();
      const double slope = 0.1 * stream.normal();
      for (int k = 0; k <= i % 6; ++k) {
        const double total = 1 + stream.poisson(mean_catch);
        pair.push_back(i);
        length.push_back(20 + 3 * k + i % 2);
        const double logit = effect + slope * (length.back() - 25);
        control.push_back(stream.binomial(total, catchability::numerics::logistic(logit)));
        test.push_back(total - control.back());
        effort.push_back(1 + 0.03 * i);
        covariate.push_back(stream.normal());
      }
    }
  }

  [[nodiscard]] catchability::calibration::Tows view(bool with_covariate = false) const {
    catchability::calibration::Tows tows;
    tows.pair = pair;
    tows.control = control;
    tows.test = test;
    tows.length = length;
    tows.control_effort = effort;
    if (with_covariate) {
      tows.covariates = covariate;
      tows.covariate_count = 1;
    }
    return tows;
  }
};
