#pragma once

#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <span>
#include <string>
#include <string_view>

/// Each target defines this. libFuzzer calls it with what it invents, and replay.cpp with the inputs that are kept.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size);

namespace flowcensus::fuzz {

inline void require(bool holds, std::string_view promise) {
    if (!holds) {
        fmt::print(stderr, "broken: {}\n", promise);
        std::abort();
    }
}

/// Bytes with a path, for code that opens files, and no disk behind them.
class memory_file {
public:
    explicit memory_file(std::span<const std::uint8_t> bytes) : descriptor_(::memfd_create("fuzz", 0)) {
        require(::write(descriptor_, bytes.data(), bytes.size()) == std::ssize(bytes), "the input can be stored");
    }
    memory_file(const memory_file&) = delete;
    memory_file& operator=(const memory_file&) = delete;
    ~memory_file() { ::close(descriptor_); }

    [[nodiscard]] std::string path() const { return fmt::format("/proc/self/fd/{}", descriptor_); }

private:
    int descriptor_;
};

}  // namespace flowcensus::fuzz
