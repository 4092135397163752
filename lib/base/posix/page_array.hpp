#pragma once

#include <cstddef>
#include <memory>
#include <type_traits>

namespace flowcensus::posix {

struct page_releaser {
    std::size_t length;
    void operator()(void* start) const;
};

/// Zeroed memory on transparent huge pages where the kernel has them, since random access to small pages mostly
/// misses the TLB. It takes up no memory until it is used, unless `resident`.
std::unique_ptr<void, page_releaser> map_pages(std::size_t bytes, bool resident);

/// A fixed array that starts as zero bytes.
template <class Element>
requires std::is_trivially_copyable_v<Element>
class page_array {
public:
    page_array(std::size_t size, bool resident) : pages_(map_pages(size * sizeof(Element), resident)) {}

    [[nodiscard]] Element* data() const { return static_cast<Element*>(pages_.get()); }
    Element& operator[](std::size_t i) { return data()[i]; }
    const Element& operator[](std::size_t i) const { return data()[i]; }

private:
    std::unique_ptr<void, page_releaser> pages_;
};

}  // namespace flowcensus::posix
