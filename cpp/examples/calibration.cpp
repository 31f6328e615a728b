// Fits VLMis to rows of: pair, length, control, test, control effort, test effort.
#include <catchability/catchability.hpp>

#include "table.hpp"

int main() {
  return run([] {
    const auto columns = read_columns(6);
    const std::vector<std::int64_t> pair(columns[0].begin(), columns[0].end());
    catchability::calibration::Tows tows;
    tows.pair = pair;
    tows.length = columns[1];
    tows.control = columns[2];
    tows.test = columns[3];
    tows.control_effort = columns[4];
    tows.test_effort = columns[5];
    print(catchability::calibration::fit(tows));
  });
}
