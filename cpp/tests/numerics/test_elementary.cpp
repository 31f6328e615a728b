#include <doctest/doctest.h>

#include <cmath>
#include <limits>
#include <vector>

#include "catchability/domains.hpp"
#include "catchability/numerics/special.hpp"

namespace numerics = catchability::numerics;
using numerics::kInfinity;
using numerics::kNaN;

namespace {

/// The largest error against libm, in units of the last place; infinite if a special value differs.
template <class Ours, class Libm>
double worst_error(const std::vector<double>& x, Ours ours, Libm libm) {
  std::vector<double> result(x.size());
  ours(x.data(), x.size(), result.data());
  double worst = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double exact = libm(x[i]);
    if (result[i] == exact || (std::isnan(result[i]) && std::isnan(exact))) continue;
    const double unit = std::nextafter(std::abs(exact), kInfinity) - std::abs(exact);
    const double error = std::abs(result[i] - exact) / unit;
    worst = std::isnan(error) ? kInfinity : std::fmax(worst, error);
  }
  return worst;
}

std::vector<double> extremes() {
  using Limits = std::numeric_limits<double>;
  return {0.0,     -0.0,   1,      -1,    kInfinity,     -kInfinity,    kNaN,
          709.78,  709.79, -745.1, -746,  1e-310,        1 + 1e-15,     1 - 1e-15,
          -708.39, 700,    -700,   1e300, Limits::min(), Limits::max(), Limits::denorm_min()};
}

}  // namespace

TEST_CASE("exp agrees with libm") {
  auto x = extremes();
  for (int i = -200000; i <= 200000; ++i) x.push_back(i * 0.0037531);
  CHECK(worst_error(x, numerics::exp_array, [](double v) { return std::exp(v); }) <= 3);
}

TEST_CASE("log agrees with libm") {
  auto x = extremes();
  for (int i = -100000; i <= 100000; ++i) {
    x.push_back(std::exp(i * 0.00744));
    x.push_back(1 + i * 7.3e-6);
  }
  CHECK(worst_error(x, numerics::log_array, [](double v) { return std::log(v); }) <= 3);
}

TEST_CASE("log with reciprocal agrees with libm") {
  for (int i = -680; i <= 680; ++i) {
    const double x = std::exp(i * 1.003);
    double reciprocal = 0;
    CHECK(std::abs(numerics::log_and_reciprocal(x, reciprocal) - std::log(x)) <=
          1e-15 * std::abs(std::log(x)));
    CHECK(std::abs(reciprocal * x - 1) < 1e-15);
  }
}

TEST_CASE("log gamma agrees with libm") {
  for (const double x : {1e-8, 0.3, 1.0, 2.5, 14.99, 15.0, 511.0, 513.0, 1e7}) {
    CHECK(numerics::log_gamma(x) == doctest::Approx(std::lgamma(x)).epsilon(2e-14));
    const double n = std::floor(x);
    CHECK(numerics::log_factorial(n) == doctest::Approx(std::lgamma(n + 1)).epsilon(2e-14));
  }
}

TEST_CASE("quantiles agree with closed forms and SciPy") {
  const auto near = [](double value) { return doctest::Approx(value).epsilon(1e-10); };
  CHECK(numerics::normal_quantile(0.975) == near(1.959963984540054));
  CHECK(numerics::normal_quantile(1e-10) == near(-6.361340902404056));
  CHECK(numerics::normal_quantile(0.5) == near(0));
  for (const double level : {0.1, 0.95, 0.9999}) {
    CHECK(numerics::student_critical(level, 1) == near(std::tan(numerics::kPi * level / 2)));
    CHECK(numerics::student_critical(level, 2) == near(level * std::sqrt(2 / (1 - level * level))));
  }
  CHECK(numerics::student_critical(0.95, 5) == near(2.570581835636314));
  CHECK(numerics::student_critical(0.95, 56) == near(2.003240718847872));
  CHECK(numerics::student_critical(0.95, 10000) == near(1.960201239890626));
}

TEST_CASE("a value outside its domain is found wherever it stands") {
  using catchability::detail::Domain;
  using catchability::detail::first_outside;
  for (int position = 0; position < 19; ++position) {
    for (const double bad : {-1.0, 2.5, 1e-20, kNaN, kInfinity, 1e16}) {
      std::vector<double> counts(19, 3.0);
      CHECK(first_outside(counts, Domain::count) == -1);
      counts[position] = bad;
      CHECK(first_outside(counts, Domain::count) == position);
    }
  }
  const std::vector<double> fractions{1, 0.5, 0};
  CHECK(first_outside(fractions, Domain::fraction) == 2);
  CHECK(first_outside(fractions, Domain::non_negative) == -1);
}
