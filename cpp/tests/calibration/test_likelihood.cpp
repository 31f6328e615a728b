#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "catchability/calibration/fit.hpp"
#include "simulated_tows.hpp"

namespace calibration = catchability::calibration;
namespace detail = calibration::detail;
namespace numerics = catchability::numerics;
using catchability::Index;
using catchability::Vector;
using detail::Integral;

namespace {

struct Case {
  detail::Design design;
  int effects;
  Vector theta;
};

/// One for each compiled kernel.
std::vector<Case> cases(const SimulatedTows& tows, double sd) {
  std::vector<Case> all;
  const auto add = [&](bool by_length, bool covariate, int effects) {
    auto design = detail::prepare(tows.view(covariate), by_length);
    Vector theta = Vector::LinSpaced(design.columns() + effects, 0.3, -0.2);
    theta.tail(effects) = sd * Eigen::Vector2d(1, -0.6).head(effects);
    all.push_back({design, effects, theta});
  };
  add(false, false, 1);
  for (const int effects : {1, 2}) {
    add(true, false, effects);
    add(true, true, effects);
  }
  return all;
}

/// The marginal log-likelihood by the trapezoid rule on a fixed, fine grid.
double brute_force(const Case& c) {
  constexpr int half = 130;
  constexpr double step = 0.05;
  const auto& design = c.design;
  const Index p = design.columns();
  const Vector fixed = design.offset + design.x * c.theta.head(p);
  const int outer = c.effects == 2 ? half : 0;
  double total = 0;
  for (Index pair = 0; pair < design.pairs(); ++pair) {
    double integral = 0;
    for (int j = -outer; j <= outer; ++j) {
      for (int i = -half; i <= half; ++i) {
        double height = -(i * i + j * j) * step * step / 2;
        for (Index row = design.pair_start[pair]; row < design.pair_start[pair + 1]; ++row) {
          double logit = fixed[row] + c.theta[p] * i * step;
          if (c.effects == 2) logit += c.theta[p + 1] * j * step * design.x(row, 1);
          height += calibration::binomial_loglik(design.control[row], design.test[row], logit);
        }
        integral += std::exp(height);
      }
    }
    total += std::log(integral) + c.effects * (std::log(step) - numerics::kLogTwoPi / 2);
  }
  return total;
}

double worst_derivative_error(const Case& c, Integral integral) {
  detail::PairLikelihood likelihood(c.design, c.effects);
  likelihood.refine(c.theta, 1e-11);
  numerics::Derivatives at;
  numerics::Derivatives above;
  numerics::Derivatives below;
  likelihood.evaluate(integral, c.theta, at);
  constexpr double h = 1e-4;
  double worst = 0;
  for (Index a = 0; a < c.theta.size(); ++a) {
    const Vector step = h * Vector::Unit(c.theta.size(), a);
    likelihood.evaluate(integral, c.theta + step, above);
    likelihood.evaluate(integral, c.theta - step, below);
    const Vector column = (above.gradient - below.gradient) / (2 * h);
    worst = std::max({worst, std::abs((above.value - below.value) / (2 * h) - at.gradient[a]),
                      (column - at.hessian.col(a)).cwiseAbs().maxCoeff()});
  }
  return at.finite() ? worst / at.hessian.cwiseAbs().maxCoeff() : numerics::kInfinity;
}

}  // namespace

TEST_CASE("quadrature matches brute force, and its error estimate is honest") {
  for (const double sd : {0.7, 3.0}) {
    for (const Case& c : cases(SimulatedTows(2), sd)) {
      detail::PairLikelihood likelihood(c.design, c.effects);
      const auto accuracy = likelihood.refine(c.theta, 1e-5);
      numerics::Derivatives at;
      likelihood.evaluate(Integral::quadrature, c.theta, at);
      const double error = at.value + detail::loglik_constant(c.design) - brute_force(c);
      CHECK(accuracy.error <= 1e-5);
      CHECK(std::abs(error) <= 2 * accuracy.error + 1e-8);
      CHECK(std::abs(error + accuracy.correction) <= 5e-6);
    }
  }
}

TEST_CASE("derivatives match finite differences") {
  for (const double sd : {0.0, 0.7, 2.0}) {
    for (const Case& c : cases(SimulatedTows(), sd)) {
      for (const auto integral : {Integral::maximised, Integral::laplace, Integral::quadrature}) {
        CAPTURE(sd);
        CAPTURE(c.theta.size());
        CAPTURE(static_cast<int>(integral));
        CHECK(worst_derivative_error(c, integral) < 2e-6);
      }
    }
  }
}

TEST_CASE("whole powers give what a logarithm for each row gives") {
  // Pairs of 40 rows, with counts from 1 to 300. The largest intercepts would overflow a product.
  SimulatedTows tows;
  numerics::Stream stream(5, 0);
  for (Index row = 0; row < 440; ++row) {
    const double total = std::floor(std::pow(300, std::pow(stream.uniform(), 3)));
    tows.pair.push_back(row % 11);
    tows.length.push_back(10 + static_cast<double>(stream.below(30)));
    tows.control.push_back(stream.binomial(total, 0.6));
    tows.test.push_back(total - tows.control.back());
    tows.effort.push_back(1);
    tows.covariate.push_back(stream.normal());
  }
  for (const double sd : {0.01, 1.0}) {
    for (Case& c : cases(tows, sd)) {
      if (!c.design.by_length) continue;
      for (const double intercept : {-40.0, 0.3, 12.0, 40.0}) {
        c.theta[0] = intercept;
        detail::PairLikelihood powers(c.design, c.effects, true);
        detail::PairLikelihood logarithms(c.design, c.effects, false);
        REQUIRE(powers.blocks().blocks.front().bits > 1);
        REQUIRE(logarithms.blocks().blocks.front().bits == 0);
        numerics::Derivatives found;
        numerics::Derivatives expected;
        powers.evaluate(Integral::quadrature, c.theta, found);
        logarithms.evaluate(Integral::quadrature, c.theta, expected);
        CHECK(found.value == doctest::Approx(expected.value).epsilon(1e-12));
        CHECK(found.gradient.isApprox(expected.gradient, 1e-9));
      }
    }
  }
}

TEST_CASE("the core refuses bad input by itself") {
  SimulatedTows tows;
  CHECK(calibration::fit(tows.view()).usable());
  tows.test[3] = 1.5;
  CHECK_THROWS_AS(calibration::fit(tows.view()), catchability::InputError);
  tows.test.assign(3, 1);
  CHECK_THROWS_AS(calibration::fit(tows.view()), catchability::InputError);
}
