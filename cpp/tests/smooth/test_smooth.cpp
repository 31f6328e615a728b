#include <doctest/doctest.h>

#include <cmath>
#include <vector>

#include "../calibration/simulated_tows.hpp"
#include "catchability/calibration/smooth/fit.hpp"

namespace smooth = catchability::calibration::smooth;
namespace detail = smooth::detail;
using catchability::Index;
using catchability::Vector;

namespace {

detail::RowTerms<double> terms_at(double control, double test, double logit, double log_theta) {
  return detail::row_terms(control, test, {control, test, control + test}, logit,
                           std::exp(log_theta));
}

void check_row(double control, double test, double logit, double w) {
  const auto at = terms_at(control, test, logit, w);
  const auto plain = smooth::beta_binomial_loglik<long double>(control, test, logit, std::exp(w));
  const double constant = catchability::numerics::log_choose(control + test, control);
  CHECK(std::abs(at.value + constant - plain) < 1e-11);

  constexpr double h = 1e-4;
  using Terms = detail::RowTerms<double>;
  const auto slope = [&](double Terms::* member, double de, double dw) {
    const double rise = terms_at(control, test, logit + de, w + dw).*member -
                        terms_at(control, test, logit - de, w - dw).*member;
    return doctest::Approx(rise / (2 * h)).epsilon(1e-6);
  };
  CHECK(at.e == slope(&Terms::value, h, 0));
  CHECK(at.w == slope(&Terms::value, 0, h));
  CHECK(at.ee == slope(&Terms::e, h, 0));
  CHECK(at.ew == slope(&Terms::e, 0, h));
  CHECK(at.ww == slope(&Terms::w, 0, h));
  CHECK(at.eee == slope(&Terms::ee, h, 0));
  CHECK(at.eew == slope(&Terms::ee, 0, h));
  CHECK(at.eww == slope(&Terms::ew, 0, h));
  CHECK(at.www == slope(&Terms::ww, 0, h));
}

}  // namespace

TEST_CASE("a row's terms match the plain density and its differences") {
  for (const double control : {0, 1, 5, 8, 9, 300}) {
    for (const double test : {0, 2, 41}) {
      for (const double w : {-40.0, -12.0, -5.0, -1.0, 4.6}) {
        for (const double logit : {-6.0, 0.7}) check_row(control, test, logit, w);
      }
    }
  }
}

TEST_CASE("the gradient of every model matches differences") {
  const SimulatedTows tows(14);
  const auto problem = detail::make_problem(tows.view(true));
  detail::Laplace laplace(problem.design, problem.basis);
  for (const auto& shape : detail::kShapes) {
    Vector psi(11);
    psi << 0.4, 0.6, -0.2, 0.3, 0.25, 0.3, 0.5, 0.6, 0.2, -0.1, 0.3;
    for (Index j = 0; j < psi.size(); ++j) psi[j] *= shape.has(j);
    Vector gradient;
    Vector unused;
    laplace.evaluate(psi, gradient);
    laplace.evaluate(psi, gradient);
    for (Index j = 0; j < psi.size(); ++j) {
      if (!shape.has(j)) continue;
      const Vector step = 1e-5 * Vector::Unit(psi.size(), j);
      const double rise =
          laplace.evaluate(psi + step, unused) - laplace.evaluate(psi - step, unused);
      CHECK(gradient[j] == doctest::Approx(rise / 2e-5).epsilon(1e-6));
    }
  }
}

TEST_CASE("a model fitted alone is the one fitted among others") {
  const SimulatedTows tows(14);
  const auto fits = smooth::fit(tows.view(), {smooth::Model::BI1, smooth::Model::BB4});
  const auto alone = smooth::fit(tows.view(), detail::model_named("BB4"));
  REQUIRE(alone.usable());
  CHECK(alone.loglik == fits[1].loglik);
  CHECK(alone.loglik >= fits[0].loglik);
  CHECK(alone.free_parameters == 5);
  CHECK_THROWS_AS(detail::model_named("BB8"), catchability::InputError);
}
