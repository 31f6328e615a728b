#include <doctest/doctest.h>

#include <limits>
#include <vector>

#include "catchability/numerics/study.hpp"

using catchability::Index;
using catchability::Status;
namespace numerics = catchability::numerics;

namespace {

/// An estimator that is a standard normal about a truth of 0, with exact 95% limits.
numerics::Tally normal_study(Index first, Index last, int threads) {
  const auto replicate = [](numerics::Stream& stream, std::vector<numerics::Outcome>& outcomes) {
    const double x = stream.normal();
    outcomes[0] = {Status::converged, x, x - 1.959964, x + 1.959964};
  };
  return numerics::tally_replicates({{{0, 0}}, 7, first, last}, {threads, {}}, replicate)[0];
}

}  // namespace

TEST_CASE("an exact sum survives cancellation across the whole range of doubles") {
  using Limits = std::numeric_limits<double>;
  for (const double small : {Limits::denorm_min(), -Limits::min(), 0.1, -3.0}) {
    numerics::ExactSum sum;
    for (const double x : {Limits::max(), small, Limits::max(), -Limits::max(), -Limits::max()}) {
      sum.add(x);
    }
    CHECK(sum.value() == small);
  }
}

TEST_CASE("order statistics keep infinities") {
  numerics::OrderStatistics values;
  for (const double x : {numerics::kInfinity, 1.0, -numerics::kInfinity, 4.0}) values.add(x);
  CHECK(values.quantile(0.5) == 2.5);
  CHECK(values.quantile(0) == -numerics::kInfinity);
  CHECK(values.quantile(0.9) == numerics::kInfinity);
}

TEST_CASE("a study's tallies are right, whatever its threads and chunks") {
  using numerics::Tally;
  constexpr Index replicates = 40000;
  Tally whole = normal_study(0, replicates, 1);
  CHECK(whole.counts[Tally::intervals] == replicates);
  CHECK(std::abs(whole.counts[Tally::below_lower] - 1000) < 125);
  CHECK(std::abs(whole.counts[Tally::above_upper] - 1000) < 125);
  CHECK(std::abs(whole.powers[1].value() / replicates - 1) < 0.03);
  CHECK(std::abs(whole.errors.quantile(0.5)) < 0.025);

  Tally pieces = normal_study(300, replicates, 3);
  pieces.merge(normal_study(0, 300, 2));
  CHECK(pieces.counts == whole.counts);
  CHECK(pieces.powers[0].value() == whole.powers[0].value());
  CHECK(pieces.errors.quantile(0.5) == whole.errors.quantile(0.5));
}
