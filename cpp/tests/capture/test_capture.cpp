#include <doctest/doctest.h>

#include <cmath>
#include <vector>

#include "catchability/capture/density.hpp"
#include "catchability/capture/joint.hpp"
#include "catchability/capture/replicates.hpp"

using namespace catchability;
using capture::Method;
namespace core = capture::detail;

namespace {

struct Survey {
  std::vector<double> count, distance, length, age;

  explicit Survey(std::uint64_t seed) {
    numerics::Stream stream(seed, 0);
    for (int i = 0; i < 29; ++i) {
      distance.push_back(1.5 + stream.uniform());
      length.push_back(20 + stream.normal());
      age.push_back(3 * stream.uniform());
      const double q = numerics::logistic(-1 + 1.5 * stream.normal());
      count.push_back(stream.poisson(100 * distance.back() * q));
    }
  }
  [[nodiscard]] capture::Hauls hauls() const {
    capture::Hauls result;
    result.count = count;
    result.distance = distance;
    return result;
  }
};

}  // namespace

TEST_CASE("a haul's likelihood is the integral of the joint density") {
  numerics::Stream stream(1, 0);
  for (int trial = 0; trial < 150; ++trial) {
    const double abundance = std::exp(7 * stream.uniform());
    const double sigma = std::exp(4 * stream.uniform() - 1.5);
    const double mu = 14 * stream.uniform() - 7;
    const double count =
        stream.poisson(abundance * numerics::logistic(mu + sigma * stream.normal()));
    const double step = 0.01;
    double sum = 0;
    for (int k = -static_cast<int>(900 * sigma); k < 900 * sigma; ++k) {
      sum += std::exp(capture::log_joint_density(count, 1, mu + k * step, abundance, mu, sigma));
    }
    CHECK(std::abs(capture::loglik(count, 1, abundance, mu, sigma) - std::log(sum * step)) < 1e-8);
  }
}

TEST_CASE("Laplace's value comes from the peak of the joint density") {
  numerics::Stream stream(1, 1);
  for (int trial = 0; trial < 100; ++trial) {
    const double abundance = std::exp(7 * stream.uniform());
    const double sigma = std::exp(3 * stream.uniform() - 1.5);
    const double mu = 9 * stream.uniform() - 7;
    const double count =
        stream.poisson(abundance * numerics::logistic(mu + sigma * stream.normal()));
    const auto g = [&](double p) {
      return capture::log_joint_density(count, 1, p, abundance, mu, sigma);
    };
    double low = -40;
    double high = 40;
    while (high - low > 1e-9) {
      const double middle = (low + high) / 2;
      (g(middle + 1e-4) > g(middle - 1e-4) ? low : high) = middle;
    }
    const double curvature = (2 * g(low) - g(low + 2e-3) - g(low - 2e-3)) / 4e-6;
    const double expected = g(low) + (numerics::kLogTwoPi - std::log(curvature)) / 2;
    CHECK(std::abs(capture::loglik(count, 1, abundance, mu, sigma, Method::laplace) - expected) <
          1e-5);
  }
}

TEST_CASE("derivatives match finite differences") {
  const Survey survey(2);
  auto hauls = survey.hauls();
  hauls.mean_length = survey.length;
  hauls.mean_age = survey.age;
  const auto design = core::prepare(hauls);
  for (const Method method : {Method::quadrature, Method::laplace}) {
    for (const double scarcity : {0.01, 0.6}) {
      core::Likelihood likelihood(design, method, {}, core::kFinest);
      Vector theta(5);
      theta << scarcity, -1.2, 1.1, 0.3, -0.2;
      numerics::Derivatives at, up, down;
      likelihood(theta, at);
      for (Index a = 0; a < 5; ++a) {
        const Vector step = 1e-5 * Vector::Unit(5, a);
        likelihood(theta + step, up);
        likelihood(theta - step, down);
        CHECK(at.gradient[a] == doctest::Approx((up.value - down.value) / 2e-5).epsilon(1e-5));
        const Vector change = (up.gradient - down.gradient) / 2e-5;
        CHECK((change - at.hessian.col(a)).norm() < 1e-4 * (1 + change.norm()));
      }
    }
  }
}

TEST_CASE("no point of a dense profile beats the search") {
  const Survey survey(3);
  auto hauls = survey.hauls();
  numerics::Stream stream(3, 1);
  for (int trial = 0; trial < 40; ++trial) {
    if (trial == 30) hauls.mean_age = survey.age;
    const double abundance = std::exp(3 + 6 * stream.uniform());
    const core::Truth truth{abundance, std::log(abundance) - 3 * stream.uniform(),
                            0.5 + 2 * stream.uniform(),
                            Vector::Zero(hauls.mean_age.empty() ? 0 : 1)};
    const auto design = core::simulate(core::prepare(hauls), truth, stream);
    core::Search search(design, Method::quadrature, {});
    const auto best = search.run().best;
    REQUIRE(best.converged);
    for (int k = 0; k < 20; ++k) {
      CHECK(search.best_at(0.05 * k, best.x).at.value < best.at.value + 1e-5);
    }
  }
}

TEST_CASE("interpolation reproduces a quintic") {
  const auto exact = [](double x) {
    return core::ProfilePoint(std::pow(x, 5) - x, 5 * std::pow(x, 4) - 1, 20 * std::pow(x, 3));
  };
  const std::vector<core::ProfilePoint> points{exact(1), exact(1.5), exact(2)};
  CHECK((core::interpolate(points, 1, 0.5, 1.7) - exact(1.7)).abs().maxCoeff() < 1e-10);
}

TEST_CASE("one call gives a fit, a status or an InputError") {
  Survey survey(4);
  const auto fit = capture::fit(survey.hauls());
  CHECK(fit.status == Status::converged);
  CHECK(std::abs(fit.estimate[0] - 200) < 3 * fit.se[0]);
  CHECK(fit.lower[0] < fit.estimate[0]);
  CHECK(fit.upper[0] > fit.estimate[0]);
  CHECK(capture::fit(survey.hauls().slice(0, 2)).status == Status::not_identified);
  CHECK(capture::fit({}).status == Status::not_identified);
  survey.distance[5] = 0;
  CHECK_THROWS_AS(capture::fit(survey.hauls()), InputError);
}
