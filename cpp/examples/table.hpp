// Input and output for the examples: the core itself reads and prints nothing.
#pragma once

#include <catchability/catchability.hpp>
#include <functional>
#include <vector>

/// Reads rows of numbers from standard input, and returns the columns.
std::vector<std::vector<double>> read_columns(std::size_t count);

/// Prints a line for each parameter: estimate, standard error and limits.
void print(const catchability::Estimates& fit);

/// Runs an example, and returns its exit code.
int run(const std::function<void()>& example) noexcept;
