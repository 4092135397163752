#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "probe/config/entries.hpp"
#include "probe/packet/tunnel_ports.hpp"

/// The kinds of value that settings hold. Each reads an entry that has an item, or throws text::usage_error, and
/// shows a value as YAML that reads back the same.
namespace flowcensus::config::values {

using shown = std::vector<std::string>;
using seconds = std::chrono::duration<double>;

struct count {
    std::uint64_t least;
    std::uint64_t most;
    bool power_of_two = false;

    [[nodiscard]] std::uint64_t read(const entry& given) const;
    static shown show(std::uint64_t value);
};

struct on_off {
    static bool read(const entry& given);
    static shown show(bool value);
};

struct choice {
    std::span<const std::string_view> names;

    [[nodiscard]] std::size_t read(const entry& given) const;
    template <typename Enum>
    [[nodiscard]] shown show(Enum value) const {
        return {std::string(names[static_cast<std::size_t>(value)])};
    }
};

/// A sampling rate, or `auto`, which reads as 1 until the rest of the settings are known.
struct rate {
    static constexpr double least = 1e-9;

    static bool is_auto(const entry& given);
    static double read(const entry& given);
    static shown show(double value);
};

/// A probability that may be 0.
struct share {
    static double read(const entry& given);
    static shown show(double value) { return rate::show(value); }
};

struct bit_rate {
    static double read(const entry& given);
    static shown show(double value);
};

struct bytes {
    std::uint64_t least;

    [[nodiscard]] std::uint64_t read(const entry& given) const;
    static shown show(std::uint64_t value);
};

/// To the picosecond.
struct access_time {
    static seconds read(const entry& given);
    static shown show(seconds value);
};

struct whole_microseconds {
    static std::chrono::microseconds read(const entry& given);
    static shown show(std::chrono::microseconds value);
};

struct whole_seconds {
    std::int64_t least;
    /// Where "7" for 7 days would destroy data, a number other than 0 must have a unit.
    bool needs_unit = false;

    [[nodiscard]] std::chrono::seconds read(const entry& given) const;
    [[nodiscard]] shown show(std::chrono::seconds value) const;
};

/// Whole seconds, or none for `auto`.
struct seconds_or_auto {
    static std::optional<std::chrono::seconds> read(const entry& given);
    static shown show(std::optional<std::chrono::seconds> value);
};

struct file_mode {
    static unsigned read(const entry& given);
    static shown show(unsigned value);
};

/// A name: any UTF-8 of up to 255 bytes.
struct label {
    static std::string read(const entry& given);
    static shown show(const std::string& value);
};

/// A leading "~/" is the home directory.
struct path {
    static std::string read(const entry& given);
    static shown show(const std::string& value) { return label::show(value); }
};

struct paths {
    static std::vector<std::string> read(const entry& given);
    static shown show(const std::vector<std::string>& value);
};

struct devices {
    static std::vector<std::string> read(const entry& given);
    static shown show(const std::vector<std::string>& value) { return paths::show(value); }
};

/// KIND:PORT, as in vxlan:10800.
struct tunnel_ports {
    static std::vector<packet::tunnel_port> read(const entry& given);
    static shown show(const std::vector<packet::tunnel_port>& value);
};

/// Numbers and ranges, as in 2-5,8.
struct cpus {
    static std::vector<unsigned> read(const entry& given);
    static shown show(const std::vector<unsigned>& value);
};

struct listen_address {
    static std::string read(const entry& given);
    static shown show(const std::string& value) { return label::show(value); }
};

struct collector_address {
    static std::string read(const entry& given);
    static shown show(const std::string& value) { return label::show(value); }
};

}  // namespace flowcensus::config::values
