// Tells the build how wide this processor's vectors are.
#include "include/catchability/numerics/pack.hpp"

int main() { return catchability::numerics::lane_count(); }
