#include "table.hpp"

#include <cstdio>
#include <iostream>

std::vector<std::vector<double>> read_columns(std::size_t count) {
  std::vector<std::vector<double>> columns(count);
  double value = 0;
  for (std::size_t i = 0; std::cin >> value; ++i) columns[i % count].push_back(value);
  return columns;
}

void print(const catchability::Estimates& fit) {
  if (!fit.message.empty()) std::fprintf(stderr, "%s\n", fit.message.c_str());
  for (catchability::Index i = 0; i < fit.estimate.size(); ++i) {
    std::printf("%.12g %.12g %.12g %.12g\n", fit.estimate[i], fit.se[i], fit.lower[i],
                fit.upper[i]);
  }
}

int run(const std::function<void()>& example) noexcept {
  try {
    example();
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}
