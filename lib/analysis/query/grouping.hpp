#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "bins/flow_record.hpp"
#include "bins/row_index.hpp"

namespace flowcensus::analysis {

/// What --by divides the flows by.
class grouping {
public:
    enum class kind : std::uint8_t { service, src, dst, role, zone, ip_version, probe };

    /// Throws text::usage_error.
    explicit grouping(std::string_view typed);

    [[nodiscard]] kind by() const { return by_; }
    /// As --by takes it.
    [[nodiscard]] std::string name() const;
    [[nodiscard]] bool needs_addresses() const;

    /// Not for `probe`, which is a property of the bin.
    [[nodiscard]] bins::row_key key_of(const bins::flow_record& flow) const;
    /// Such as tcp/443, 192.0.2.0/24 or client.
    [[nodiscard]] std::string label_of(bins::row_key key) const;
    /// The name that this machine gives a service's label, or nothing.
    [[nodiscard]] std::string name_of(const std::string& label) const;
    /// Every key, rising, if there are only a few; otherwise none.
    [[nodiscard]] std::vector<bins::row_key> few_keys() const;

private:
    [[nodiscard]] bins::row_key prefix_of(const std::array<std::uint8_t, 16>& address, bool ipv6) const;
    [[nodiscard]] std::string prefix_label(bins::row_key key) const;

    kind by_;
    unsigned prefix_bits_ = 128;  ///< An IPv4 prefix stops at 32.
};

}  // namespace flowcensus::analysis
