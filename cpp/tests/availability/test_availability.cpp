#include <doctest/doctest.h>

#include <cmath>
#include <vector>

#include "catchability/availability/encounters.hpp"
#include "catchability/availability/pieces.hpp"
#include "catchability/numerics/newton.hpp"

using namespace catchability;
using namespace catchability::availability;
namespace core = catchability::availability::detail;
using doctest::Approx;

namespace {

const std::vector<double> kTime{0, 0.7, 2, 2.1, 6, 7, 8, 9, 20};
const std::vector<double> kPosition{3, 3.2, 3.1, 3.4, 4.6, 4.5, 4.9, 5.3, 4};

/// The covariance of the displacements from the first ping, from equation 5 alone.
Matrix dense_covariance(double beta, double sigma, double error) {
  const auto variance = [&](double lag) {
    return sigma * sigma / std::pow(beta, 3) * (beta * lag + std::expm1(-beta * lag));
  };
  const auto size = static_cast<Index>(kTime.size()) - 1;
  Matrix covariance(size, size);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < size; ++j) {
      const double s = kTime[i + 1];
      const double t = kTime[j + 1];
      covariance(i, j) = (variance(s) + variance(t) - variance(std::abs(s - t))) / 2 +
                         error * error * (i == j ? 2 : 1);
    }
  }
  return covariance;
}

Vector from_first(const std::vector<double>& values) {
  const Eigen::Map<const Vector> all(values.data(), static_cast<Index>(values.size()));
  return all.tail(all.size() - 1).array() - all[0];
}

Behaviour steady_behaviour() {
  Behaviour behaviour{{Vector::Constant(1, -100), Vector::Constant(1, 0)}, {}};
  const Grid& grid = behaviour.grid;
  behaviour.axes.fill({grid.constant(0), grid.constant(0.1), grid.constant(0.1)});
  return behaviour;
}

template <int W>
std::vector<double> normals(int counters) {
  std::vector<double> values(4 * counters);
  numerics::fill_normals<W>({7, 1, 2}, 64, counters, values.data());
  return values;
}

}  // namespace

TEST_CASE("the transition agrees with integration, on both sides of the series' limit") {
  for (const double beta : {0.0, 1e-7, 1e-3, 0.0624, 0.0626, 0.5, 4.0}) {
    constexpr double h = 2;
    constexpr int slices = 2000;
    double xx = 0;
    double xu = 0;
    double uu = 0;
    for (int i = 0; i <= slices; ++i) {
      const double s = h * i / slices;
      const double weight = (i % slices == 0 ? 1 : 2 + 2 * (i % 2)) * h / slices / 3;
      const double reach = beta > 0 ? -std::expm1(-beta * s) / beta : s;
      xx += weight * reach * reach;
      xu += weight * reach * std::exp(-beta * s);
      uu += weight * std::exp(-2 * beta * s);
    }
    const auto step = core::transition(beta, 3.0, h);
    CHECK(step.decay == Approx(std::exp(-beta * h)).epsilon(1e-14));
    CHECK(step.qxx == Approx(9 * xx).epsilon(1e-10));
    CHECK(step.qxu == Approx(9 * xu).epsilon(1e-10));
    CHECK(step.quu == Approx(9 * uu).epsilon(1e-10));
  }
}

TEST_CASE("the Kalman likelihood is the dense normal density") {
  const Matrix covariance = dense_covariance(0.2, 0.15, 0.1);
  const Matrix precision = numerics::covariance_from(-covariance);
  const Vector residual = from_first(kPosition) - 0.05 * from_first(kTime);
  double log_determinant = 0;
  for (Index k = 1; k <= residual.size(); ++k) {
    log_determinant -=
        std::log(numerics::covariance_from(-covariance.topLeftCorner(k, k))(k - 1, k - 1));
  }
  const double dense =
      -(8 * numerics::kLogTwoPi + log_determinant + residual.dot(precision * residual)) / 2;
  CHECK(track_loglik(kTime, kPosition, 0.05, 0.2, 0.15, 0.1) == Approx(dense).epsilon(1e-11));
}

TEST_CASE("a piece's score is the gradient of its likelihood") {
  const core::Parameters at(-1.5, -0.4, -2.2);
  const auto loglik = [](const core::Parameters& p) {
    return track_loglik(kTime, kPosition, 0.0, core::beta_of(p), core::sigma_of(p), std::exp(p[2]));
  };
  const core::Score score = core::score_piece(kTime, kPosition.data(), {0, 9, 0, 0}, at);
  CHECK(score.loglik == Approx(loglik(at)).epsilon(1e-12));
  for (int i = 0; i < 3; ++i) {
    const core::Parameters nudge = 1e-5 * core::Parameters::Unit(i);
    const double slope = (loglik(at + nudge) - loglik(at - nudge)) / 2e-5;
    CHECK(score.gradient[i] == Approx(slope).epsilon(1e-5));
  }
}

TEST_CASE("the drift is generalised least squares with a free start velocity") {
  const core::Parameters at(std::log(0.2), std::log(0.5625), std::log(0.1));
  const Matrix precision = numerics::covariance_from(-dense_covariance(0.2, 0.15, 0.1));
  Matrix design(8, 2);
  design << from_first(kTime), (1 - (-0.2 * from_first(kTime)).array().exp()).matrix();
  const Matrix covariance = numerics::covariance_from(-design.transpose() * precision * design);
  const Vector estimate = covariance * design.transpose() * precision * from_first(kPosition);

  const Tracks tracks{{}, kTime, kPosition, kPosition};
  const auto [pull, information] = core::weigh_drift(tracks, kVertical, {0, 9, 0, 0}, at);
  CHECK(pull / information == Approx(estimate[0]).epsilon(1e-6));
  CHECK(1 / information == Approx(covariance(0, 0)).epsilon(1e-6));
}

TEST_CASE("bulk noise is Box and Muller's transform of Philox, and is standard normal") {
  constexpr int counters = 65536;
  const std::vector<double> values = normals<2>(counters);
  double worst = 0;
  for (int i = 0; i < counters; ++i) {
    const auto uniforms = numerics::four_uniforms({7, 1, 2}, 64 + i);
    for (int j = 0; j < 2; ++j) {
      const double radius = std::sqrt(-2 * std::log(uniforms[j]));
      const double angle = 2 * numerics::kPi * uniforms[2 + j];
      // Single precision cannot tell apart the uniforms next to 1, nor are 31 bits used near 0.
      if (radius < 0.05 || radius > 4) continue;
      worst = std::max({worst, std::abs(values[4 * i + 2 * j] - radius * std::cos(angle)),
                        std::abs(values[4 * i + 2 * j + 1] - radius * std::sin(angle))});
    }
  }
  CHECK(worst < 1e-5);
  const Eigen::Map<const Eigen::ArrayXd> x(values.data(), 4 * counters);
  const double error = 1 / std::sqrt(4.0 * counters);
  CHECK(std::abs(x.mean()) < 4 * error);
  CHECK(std::abs(x.square().mean() - 1) < 4 * std::sqrt(2) * error);
  CHECK(std::abs(x.square().square().mean() - 3) < 4 * std::sqrt(96) * error);

  std::vector<double> widest(4 * 64);
  numerics::vectorised([&](auto pack) CATCHABILITY_KERNEL {
    numerics::fill_normals<decltype(pack)::Type::lanes>({7, 1, 2}, 64, 64, widest.data());
  });
  for (int i = 0; i < 4 * 64; ++i) CHECK(widest[i] == Approx(values[i]).epsilon(1e-5));
}

TEST_CASE("gaps are filled along time, and then along depth") {
  const Grid grid{Eigen::Vector3d(-30, -20, 0), Eigen::Vector4d(0, 1, 4, 5)};
  Field field = grid.constant(numerics::kNaN);
  field(0, 0) = 1;
  field(0, 2) = 9;
  field(2, 1) = 0;
  core::fill_gaps(grid, field);
  Field expected(3, 4);
  expected << 1, 3, 9, 9, 2.0 / 3, 2, 6, 6, 0, 0, 0, 0;
  CHECK(field.isApprox(expected));
}

TEST_CASE("a profile's quantiles invert its integral") {
  const std::vector<double> height{0, 10, 10, 40, 500};
  const std::vector<double> density{4, 2, 1, 0, 0};
  Gear gear;
  gear.dead_zone = 1;
  const core::HeightLaw law({height, density}, gear);
  CHECK(law.share_below(10) == Approx(26.1 / 41.1));
  for (const double share : {1e-9, 0.3, 0.7, 0.999}) {
    CHECK(law.share_below(law.quantile(share)) == Approx(share).epsilon(1e-12));
  }
}

TEST_CASE("a map agrees with the normal law, and refuses bad input") {
  const std::vector<double> y{0, -30};
  std::vector<double> z{-200};
  SimulationOptions options;
  options.fish = 40000;
  Behaviour behaviour = steady_behaviour();
  behaviour.axes[kVertical].sigma.setZero();
  const ProbabilityMap map = probability_map(behaviour, {}, y, z, 0, options);
  const double scale = std::sqrt(2 * core::displacement_variance(0.1, 0.1, 600));
  const double half_width = 200 * core::beam_slope({});
  for (int j = 0; j < 2; ++j) {
    const double p =
        (std::erf((half_width - y[j]) / scale) + std::erf((half_width + y[j]) / scale)) / 2;
    CHECK(std::abs(map.beam(0, j) - p) < 4 * std::sqrt(p * (1 - p) / 40000));
    CHECK(std::isnan(map.trawl(0, j)));
  }
  z[0] = 200;
  CHECK_THROWS_AS(probability_map(behaviour, {}, y, z, 0, options), InputError);
}
