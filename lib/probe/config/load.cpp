#include "probe/config/load.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <map>

#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "probe/config/auto_rates.hpp"
#include "probe/config/entries.hpp"
#include "probe/config/keys.hpp"

namespace flowcensus::config {
namespace {

constexpr std::array<std::string_view, 3> input_keys{"input.pcap", "input.ports", "input.interface"};
constexpr std::uint64_t least_records_an_lcore = 16;

/// The last value given for each key.
class chosen_entries {
public:
    void add(const std::vector<entry>& entries) {
        for (const entry& given : entries) {
            by_key_.erase(given.key);
            if (!given.items.empty()) {
                settings scratch;  // A wrong value is reported even if a later one replaces it.
                find_key(given.key)->read(scratch, given);
                by_key_.emplace(given.key, given);
            }
        }
    }

    [[nodiscard]] const entry* find(std::string_view name) const {
        const auto found = by_key_.find(name);
        return found != by_key_.end() ? &found->second : nullptr;
    }

    [[nodiscard]] std::vector<const entry*> inputs() const {
        std::vector<const entry*> found;
        for (const std::string_view name : input_keys) {
            if (const entry* given = find(name)) {
                found.push_back(given);
            }
        }
        return found;
    }

    void forget_inputs() {
        for (const std::string_view name : input_keys) {
            by_key_.erase(std::string(name));
        }
    }

    void apply_to(settings& all) const {
        for (const auto& [name, given] : by_key_) {
            find_key(name)->read(all, given);
        }
    }

private:
    std::map<std::string, entry, std::less<>> by_key_;
};

std::string host_name() {
    std::array<char, 256> name{};
    const bool known = gethostname(name.data(), name.size() - 1) == 0 && name.front() != '\0';
    return known ? text::printable(name.data()) : "flowcensus";
}

std::vector<entry> entries_of_command_line(const std::vector<std::string>& assignments, const command_line& flags) {
    std::vector<entry> entries;
    for (const std::string& assignment : assignments) {
        const std::vector<entry> more = entries_of_assignment(assignment);
        entries.insert(entries.end(), more.begin(), more.end());
    }
    if (!flags.pcap.empty()) {
        entries.push_back({"input.pcap", "--pcap", flags.pcap});
    }
    if (flags.interface) {
        entries.push_back({"input.interface", "--interface", {*flags.interface}});
    }
    if (flags.out) {
        entries.push_back({"export.directory", "--out", {*flags.out}});
    }
    if (flags.udp) {
        entries.push_back({"sampling.udp", "--udp", {"true"}});
    }
    return entries;
}

void check_agreement(const settings& all, const chosen_entries& chosen) {
    if (const auto inputs = chosen.inputs(); inputs.size() > 1) {
        throw text::usage_error(fmt::format("{} is a second input, beside {} at {}; keep one of them",
                                            inputs[1]->what(), inputs[0]->key, inputs[0]->place));
    }
    if (std::count(all.input.pcap.begin(), all.input.pcap.end(), "-") > 1) {
        throw text::usage_error(chosen.find("input.pcap")->what() + " names standard input twice; give \"-\" once");
    }
    if (all.table.size < least_records_an_lcore * all.table.lcores) {
        throw text::usage_error(fmt::format("{} is {}; give at least {} for each of the {} table.lcores",
                                            chosen.find("table.size")->what(), all.table.size, least_records_an_lcore,
                                            all.table.lcores));
    }
}

settings combine(const std::vector<entry>& in_file, const std::vector<std::string>& assignments,
                 const command_line& flags) {
    chosen_entries chosen;
    chosen.add(in_file);
    const std::vector<entry> typed = entries_of_command_line(assignments, flags);
    const auto names_an_input = [](const entry& given) {
        return !given.items.empty() && std::find(input_keys.begin(), input_keys.end(), given.key) != input_keys.end();
    };
    if (std::any_of(typed.begin(), typed.end(), names_an_input)) {
        chosen.forget_inputs();
    }
    chosen.add(typed);

    settings all{.name = host_name()};
    chosen.apply_to(all);
    check_agreement(all, chosen);
    all.sampling.rates = with_auto_rates(all, chosen.find("sampling.p_f"), chosen.find("sampling.p_p"));
    return all;
}

void warn_of_unused_settings(const sampling_settings& given) {
    const bins::method_traits& method = bins::traits_of(given.method);
    if (!method.takes_p_f && given.rates.p_f != 1) {
        spdlog::warn("sampling.p_f has no effect: the rate of method {} is sampling.p_p", method.name);
    }
    if (!method.takes_p_p && given.rates.p_p != 1) {
        spdlog::warn("sampling.p_p has no effect: the rate of method {} is sampling.p_f", method.name);
    }
    if (given.rates.audit != bins::rates_in_force(given.method, given.rates).audit) {
        spdlog::warn("sampling.audit has no effect: method {} has no audit flows", method.name);
    }
    if (!given.model.empty() && given.inference != inference::kind::model) {
        spdlog::warn("sampling.model has no effect unless sampling.inference is model");
    }
}

}  // namespace

settings load(const std::optional<std::filesystem::path>& file, const std::vector<std::string>& assignments,
              const command_line& flags) {
    const auto in_file =
        file ? entries_of_file(text::read_text_file(*file, max_file_bytes), file->native()) : std::vector<entry>{};
    if (file && in_file.empty()) {
        spdlog::warn("{} holds no settings", text::printable(file->native()));
    }
    settings all = combine(in_file, assignments, flags);
    warn_of_unused_settings(all.sampling);
    return all;
}

settings load_text(std::string_view bytes, std::string_view name, const std::vector<std::string>& assignments,
                   const command_line& flags) {
    return combine(entries_of_file(text::decode_text(bytes, name), name), assignments, flags);
}

void require_input(const settings& given) {
    if (given.input.pcap.empty() && given.input.ports.empty() && given.input.interface.empty()) {
        throw text::usage_error(
            "there is no input; give --pcap FILE or --interface NAME, or set input.pcap, input.interface or "
            "input.ports in the configuration");
    }
}

}  // namespace flowcensus::config
