// Runs a fuzz target on every file in a directory, with any compiler and no libFuzzer.
#include <filesystem>
#include <fstream>
#include <iterator>
#include <vector>

#include "target.hpp"

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): an exception is a failed test.
    flowcensus::fuzz::require(argc == 2, "the one argument is a directory of inputs");
    int replayed = 0;
    for (const auto& entry : std::filesystem::directory_iterator(argv[1])) {
        fmt::print(stderr, "{}\n", entry.path().string());
        std::ifstream file(entry.path(), std::ios::binary);
        const std::vector<std::uint8_t> bytes{std::istreambuf_iterator<char>(file), {}};
        LLVMFuzzerTestOneInput(bytes.data(), bytes.size());
        ++replayed;
    }
    flowcensus::fuzz::require(replayed > 0, "the directory holds inputs");
}
