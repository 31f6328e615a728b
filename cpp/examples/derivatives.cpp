// The densities are templates on the scalar type, so a host can differentiate them. This prints
// the log-likelihood of 7 fish against 3, and its derivative in log relative efficiency at 0.4.
#include <catchability/catchability.hpp>
#include <cstdio>
#include <unsupported/Eigen/AutoDiff>

int main() {
  using Scalar = Eigen::AutoDiffScalar<Eigen::Matrix<double, 1, 1>>;
  const Scalar loglik = catchability::calibration::binomial_loglik(7, 3, Scalar(0.4, 1, 0));
  std::printf("%.12g %.12g\n", loglik.value(), loglik.derivatives()[0]);
}
