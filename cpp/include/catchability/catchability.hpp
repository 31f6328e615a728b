// The whole core. The headers in folders, and the namespaces `detail` and `numerics`, are private
// and may change.
#pragma once

#include "catchability/availability.hpp"
#include "catchability/calibration.hpp"
#include "catchability/capture.hpp"
#include "catchability/longline.hpp"
