#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "catchability/longline/bootstrap.hpp"
#include "catchability/longline/fit.hpp"
#include "catchability/longline/posterior.hpp"
#include "catchability/longline/simulate.hpp"

using namespace catchability;
using namespace catchability::longline;
namespace core = catchability::longline::detail;
using core::bootstrap;
using core::Truth;

namespace {

struct Survey {
  std::vector<double> soak, baited, empty, target, other;

  Survey(int count, const Truth& truth) {
    for (int i = 0; i < count; ++i) soak.push_back(i == 3 ? 1340 : 90 + 7 * (i % 11));
    const std::vector<double> hooks(count, 200);
    const RowMatrix drawn = core::simulate(truth, hooks, soak, 1);
    for (int i = 0; i < count; ++i) {
      baited.push_back(drawn(i, 0));
      empty.push_back(drawn(i, 1));
      target.push_back(drawn(i, 2));
      other.push_back(drawn(i, 3));
    }
  }
  [[nodiscard]] Sets sets() const { return {soak, baited, empty, target, other}; }
};

/// Pr(Y >= count) by adding Poisson probabilities, from whichever end loses no accuracy.
double poisson_tail(int count, double mean) {
  const auto mass = [mean](int k) {
    return std::exp(k * std::log(mean) - mean - numerics::log_factorial(k));
  };
  double sum = 0;
  if (mean > count) {
    for (int k = 0; k < count; ++k) sum += mass(k);
    return 1 - sum;
  }
  for (int k = count; k < 2 * count + 40; ++k) sum += mass(k);
  return sum;
}

double integrate_directly(int count, bool censored, double log_median, double sd) {
  constexpr double step = 0.01;
  double sum = 0;
  for (int k = -4000; k <= 4000; ++k) {
    const double z = k * step;
    const double log_mean = log_median + sd * z;
    const double mean = std::exp(log_mean);
    const double mass = std::exp(count * log_mean - mean - numerics::log_factorial(count));
    sum += (censored ? poisson_tail(count, mean) : mass) * std::exp(-z * z / 2);
  }
  return std::log(sum * step) - numerics::kLogTwoPi / 2;
}

}  // namespace

TEST_CASE("the censored likelihood equals direct integration") {
  for (const int count : {0, 1, 6, 90}) {
    for (const bool censored : {false, true}) {
      for (const double log_median : {-4.0, 1.0, 5.0}) {
        for (const double sd : {0.0, 0.2, 1.5, 4.0}) {
          if (sd == 0 && log_median < 0 && count == 90) continue;  // the direct sum underflows
          CAPTURE(count);
          CAPTURE(log_median);
          CAPTURE(sd);
          CHECK(std::abs(core::integrate_set(count, censored, log_median, sd).value -
                         integrate_directly(count, censored, log_median, sd)) < 1e-9);
        }
      }
    }
  }
}

TEST_CASE("the multinomial probabilities add up to one") {
  double sum = 0;
  for (int code = 0; code < 7 * 7 * 7; ++code) {
    const std::array<int, 3> digit{code % 7, code / 7 % 7, code / 49};
    Hooks hooks{0, 1.0 * digit[0], 1.0 * digit[1], 1.0 * digit[2]};
    hooks.baited = 6 - hooks.taken();
    if (hooks.baited >= 0) sum += std::exp(multinomial_loglik(hooks, 120, 2e-3, 5e-3, 0.1, 0.3));
  }
  CHECK(std::abs(sum - 1) < 1e-13);
}

TEST_CASE("every resample's series solution equals its refit") {
  for (const int count : {2, 5, 61, 300}) {
    for (const double other_rate : {1e-5, 5e-3, 5e-2}) {
      const Survey survey(count, {3e-4, other_rate, 0.1, 0.3, 1});
      const core::Resampler resampler(core::prepare(survey.sets(), false, {}), {}, 7, 0, {});
      double worst = 0;
      resampler.run(3, 203, {}, [&](Index replicate, const core::Point& quick) {
        const core::Point exact = core::refit(resampler.resample(replicate), {}, {});
        REQUIRE(std::isnan(quick[1]) == std::isnan(exact[1]));
        if (quick[1] != exact[1]) worst = std::fmax(worst, std::abs(quick[1] / exact[1] - 1));
      });
      CHECK(worst < 1e-9);
    }
  }
}

TEST_CASE("a range of resamples does not depend on where it starts") {
  const Survey survey(30, {3e-4, 5e-3, 0, 0.3, 0.5});
  const RowMatrix whole = bootstrap(survey.sets(), {}, 1, 0, 2100);
  CHECK(whole.rightCols(1097) == bootstrap(survey.sets(), {}, 1, 1003, 2100));
  CHECK(whole != bootstrap(survey.sets(), {}, 1, 0, 2100, 1));
}

TEST_CASE("a large survey gives back the truth") {
  const Survey survey(2000, {3e-4, 5e-3, 0, 0.3, 0});
  const Fit result = fit(survey.sets());
  const Posterior drawn = posterior(survey.sets());
  const std::array<double, 3> truth{3e-4, 5e-3, 0.3};
  REQUIRE(result.status == Status::converged);
  CHECK(std::abs(result.dispersion - 1) < 0.1);
  for (int j = 0; j < 3; ++j) {
    CHECK(std::abs(result.estimate[j] - truth[j]) < 3.5 * result.se[j]);
    CHECK(std::abs(drawn.draws.row(j).mean() - result.estimate[j]) < 0.1 * result.se[j]);
  }
}

TEST_CASE("bad input throws") {
  Survey survey(5, {3e-4, 5e-3, 0, 0.3, 0});
  survey.soak[2] = 0;
  CHECK_THROWS_AS(fit(survey.sets()), InputError);
  survey.soak.pop_back();
  CHECK_THROWS_AS(posterior(survey.sets()), InputError);
}
