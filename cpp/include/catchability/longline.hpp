// Abundance indices that allow for the hooks taken by others.
#pragma once

#include "catchability/longline/fit.hpp"
#include "catchability/longline/posterior.hpp"
