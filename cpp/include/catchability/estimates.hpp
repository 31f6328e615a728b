// What every fit returns, and the one exception that bad input raises.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <utility>

#include "catchability/numerics/arrays.hpp"
#include "catchability/numerics/elementary.hpp"

namespace catchability {

/// The input is wrong, as opposed to hard: hard data get a Status.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

enum class Status : std::int8_t {
  converged,       ///< A regular maximum.
  boundary,        ///< A variance is zero or the like; the estimates hold.
  not_identified,  ///< These data cannot answer; the message says why and what to do.
  failed,          ///< The optimiser gave up.
};

/// One fit. Whatever could not be estimated is NaN, and an open limit is infinite.
struct Estimates {
  Status status = Status::failed;
  std::string message;
  Vector estimate, se, lower, upper;  ///< (parameters)
  Matrix covariance;                  ///< (parameters, parameters)
  double loglik = numerics::kNaN;     ///< With every constant; NaN where there is none.
  Index rows = 0;                     ///< Rows fitted: the n of BIC.

  explicit Estimates(Index parameters = 0)
      : estimate(Vector::Constant(parameters, numerics::kNaN)),
        se(estimate),
        lower(estimate),
        upper(estimate),
        covariance(Matrix::Constant(parameters, parameters, numerics::kNaN)) {}

  void conclude(Status verdict, std::string why) {
    status = verdict;
    message = std::move(why);
  }
  [[nodiscard]] bool usable() const {
    return status == Status::converged || status == Status::boundary;
  }
};

}  // namespace catchability
