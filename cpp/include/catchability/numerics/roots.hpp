// The root of a function of one variable, within a bracket.
#pragma once

#include <cmath>

namespace catchability::numerics {

/// Regula falsi with the Illinois rule; f(a) and f(b) are given and differ in sign.
/// The result is the last point at which f was called, if it was called at all.
template <class Function>
double find_root(Function f, double a, double fa, double b, double fb, double tolerance) {
  for (int iteration = 0; iteration < 200 && fb != 0 && std::abs(b - a) > tolerance; ++iteration) {
    double x = b - fb * (b - a) / (fb - fa);
    // Bisecting now and then bounds the work on a badly scaled function.
    if (iteration % 6 == 5 || !((x - a) * (x - b) < 0)) x = (a + b) / 2;
    const double fx = f(x);
    if ((fx < 0) != (fb < 0)) {
      a = b;
      fa = fb;
    } else {
      fa /= 2;
    }
    b = x;
    fb = fx;
  }
  return b;
}

}  // namespace catchability::numerics
