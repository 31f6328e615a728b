// The whole core. Names in a `detail` or `numerics` namespace are private and may change.
#pragma once

#include "catchability/calibration/fit.hpp"
#include "catchability/numerics/parallel.hpp"
