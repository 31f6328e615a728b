#include <doctest/doctest.h>

#include <cmath>

#include "catchability/numerics/profile.hpp"
#include "catchability/numerics/quadrature.hpp"
#include "catchability/numerics/roots.hpp"

namespace numerics = catchability::numerics;
using catchability::Vector;
using numerics::Box;
using numerics::Derivatives;

namespace {

void negative_rosenbrock(const Vector& p, Derivatives& out) {
  const double x = p[0];
  const double valley = p[1] - x * x;
  out.reset(2);
  out.value = -(1 - x) * (1 - x) - 100 * valley * valley;
  out.gradient << 2 * (1 - x) + 400 * x * valley, -200 * valley;
  out.hessian << -2 + 400 * valley - 800 * x * x, 400 * x, 400 * x, -200;
}

Vector point(double x, double y) { return Eigen::Vector2d(x, y); }

}  // namespace

TEST_CASE("Newton's method follows a curved valley") {
  const auto best = numerics::maximise(negative_rosenbrock, point(-1.2, 3), Box::unbounded(2));
  CHECK(best.converged);
  CHECK((best.x - point(1, 1)).norm() < 1e-5);
}

TEST_CASE("Newton's method stops on a bound") {
  auto box = Box::unbounded(2);
  box.upper[0] = 0.5;
  const auto best = numerics::maximise(negative_rosenbrock, point(-1, -1), box);
  CHECK(best.converged);
  CHECK((best.x - point(0.5, 0.25)).norm() < 1e-8);
}

TEST_CASE("Newton's method leaves a saddle, and reports a hopeless start") {
  const auto wells = [](const Vector& p, Derivatives& out) {
    out.reset(2);
    out.value = p[0] * p[0] / 2 - std::pow(p[0], 4) / 4 - p[1] * p[1];
    out.gradient << p[0] - std::pow(p[0], 3), -2 * p[1];
    out.hessian << 1 - 3 * p[0] * p[0], 0, 0, -2;
  };
  CHECK(numerics::maximise(wells, point(0, 0), Box::unbounded(2)).at.value ==
        doctest::Approx(0.25));
  CHECK_FALSE(numerics::maximise(wells, point(numerics::kNaN, 0), Box::unbounded(2)).converged);
}

TEST_CASE("profile limits match a closed form, and stop at a bound") {
  // Profiling out y leaves -(1 - x)^2.
  const numerics::Maximiser climb = [](const Vector& start, const Box& box) {
    return numerics::maximise(negative_rosenbrock, start, box);
  };
  auto box = Box::unbounded(2);
  const auto best = climb(point(1, 1), box);
  CHECK(numerics::profile_limit(climb, best, box, 0, 0.01, 4) == doctest::Approx(3));
  CHECK(numerics::profile_limit(climb, best, box, 0, -5, 4) == doctest::Approx(-1));
  box.upper[0] = 2;
  CHECK(numerics::profile_limit(climb, best, box, 0, 0.1, 4) == 2);
}

TEST_CASE("a bracketed root is found on a badly scaled function") {
  const auto f = [](double x) { return std::exp(x) - 2; };
  CHECK(numerics::find_root(f, -50, f(-50), 50, f(50), 1e-12) == doctest::Approx(std::log(2)));
}

TEST_CASE("every rule gives the moments of the normal law") {
  for (const auto& rule : numerics::rule_ladder()) {
    double mass = 0;
    double sixth = 0;
    for (int k = 0; k < rule.size(); ++k) {
      const double weight = std::exp(rule.log_weight[k] - rule.node[k] * rule.node[k] / 2);
      mass += weight;
      sixth += weight * std::pow(rule.node[k], 6);
    }
    CHECK(mass == doctest::Approx(1).epsilon(1e-12));
    // An n-point rule falls short of the moment of order 2n by n!.
    CHECK(sixth == doctest::Approx(rule.size() == 3 ? 15 - 6 : 15).epsilon(1e-10));
  }
}
