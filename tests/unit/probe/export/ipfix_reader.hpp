#pragma once

#include <gtest/gtest.h>

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace flowcensus::exporting {

/// A collector's view of one session, from RFC 7011 alone. It fails the test on data without a template, on a wrong
/// sequence number and on an empty set.
class ipfix_reader {
public:
    /// Element number, with own_bit for an enterprise's, to the value's bytes.
    using record = std::map<unsigned, std::string>;
    static constexpr unsigned own_bit = 0x8000;

    std::vector<record> flows;
    std::vector<record> selectors;
    std::size_t template_sets = 0;
    std::size_t longest_message = 0;
    std::uint64_t domain = 0;

    static std::uint64_t number(std::string_view bytes) {
        std::uint64_t value = 0;
        for (const char byte : bytes) {
            value = value << 8U | static_cast<std::uint8_t>(byte);
        }
        return value;
    }

    void feed(std::string_view bytes) {
        pending_ += bytes;
        while (pending_.size() >= 4 && pending_.size() >= number(pending_.substr(2, 2))) {
            const std::size_t length = number(pending_.substr(2, 2));
            longest_message = std::max(longest_message, length);
            read_message(std::string_view(pending_).substr(0, length));
            pending_.erase(0, length);
        }
    }

private:
    struct field {
        unsigned element;
        std::size_t length;
    };

    static std::string_view take(std::string_view& bytes, std::size_t count) {
        const std::string_view front = bytes.substr(0, count);
        bytes = bytes.substr(count);
        return front;
    }

    void read_message(std::string_view message) {
        EXPECT_EQ(number(take(message, 2)), 10U);
        take(message, 6);
        EXPECT_EQ(number(take(message, 4)), records_);
        domain = number(take(message, 4));
        while (!message.empty()) {
            const std::uint64_t id = number(take(message, 2));
            std::string_view set = take(message, number(take(message, 2)) - 4);
            EXPECT_FALSE(set.empty());
            template_sets += id == 2 ? 1 : 0;
            while (!set.empty()) {
                if (id < 256) {
                    read_template(set, id == 3);
                } else {
                    read_record(set, templates_.at(id));
                }
            }
        }
    }

    void read_template(std::string_view& set, bool options) {
        std::vector<field>& fields = templates_[number(take(set, 2))];
        fields.resize(number(take(set, 2)));
        take(set, options ? 2 : 0);
        for (field& next : fields) {
            next.element = static_cast<unsigned>(number(take(set, 2)));
            next.length = number(take(set, 2));
            take(set, (next.element & own_bit) != 0 ? 4 : 0);
        }
    }

    void read_record(std::string_view& set, const std::vector<field>& fields) {
        record values;
        for (const field& next : fields) {
            values[next.element] = take(set, next.length == 0xffff ? number(take(set, 1)) : next.length);
        }
        ++records_;
        if (values.contains(2)) {
            flows.push_back(values);
        } else if (values.contains(302)) {
            selectors.push_back(values);
        }
    }

    std::string pending_;
    std::map<std::uint64_t, std::vector<field>> templates_;
    std::uint64_t records_ = 0;
};

}  // namespace flowcensus::exporting
