#pragma once

#include <cstdint>
#include <span>

namespace flowcensus::input {

struct map_guard;

/// A read-only map of part of a file. Touching a page that the file has lost, because it shrank or its disk failed,
/// would end the process with SIGBUS; here that page and those after it read as zeros instead.
class guarded_map {
public:
    /// `offset` is a multiple of the page size. Throws std::system_error.
    guarded_map(int descriptor, std::uint64_t offset, std::size_t length);
    guarded_map(const guarded_map&) = delete;
    guarded_map& operator=(const guarded_map&) = delete;
    ~guarded_map();

    [[nodiscard]] std::span<const std::uint8_t> bytes() const { return {start_, length_}; }
    /// Whether any page has been replaced by zeros.
    [[nodiscard]] bool lost_pages() const;

private:
    std::uint8_t* start_ = nullptr;
    std::size_t length_;
    map_guard* guard_ = nullptr;
};

}  // namespace flowcensus::input
