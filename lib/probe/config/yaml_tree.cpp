#include "probe/config/yaml_tree.hpp"

#include <fmt/core.h>
#include <yaml-cpp/binary.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <array>
#include <map>
#include <sstream>

#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"

namespace flowcensus::config {
namespace {

using shape = yaml_node::shape;

[[noreturn]] void refuse_nesting(const std::string& place) {
    throw text::usage_error(
        fmt::format("{}: nesting is deeper than the limit of {} levels; settings need only 3", place, max_yaml_depth));
}

[[noreturn]] void refuse_size(const std::string& place) {
    throw text::usage_error(
        fmt::format("{}: more than the limit of {} values; is it the right file?", place, max_yaml_values));
}

/// Builds the tree from the parser's events, so that a limit stops the parser before it has read the rest.
class tree_builder : public YAML::EventHandler {
public:
    explicit tree_builder(const yaml_origin& origin) : origin_(origin) {}

    [[nodiscard]] yaml_node root() const { return root_ ? *root_ : yaml_node{}; }

    void OnDocumentStart(const YAML::Mark& mark) override {
        // yaml-cpp reports an endless series of empty documents at a token that it cannot place.
        if (mark.pos == document_start_) {
            throw YAML::ParserException(mark, "unexpected text");
        }
        document_start_ = mark.pos;
    }
    void OnDocumentEnd() override {}

    void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override { attach(make(shape::empty, mark), anchor); }

    void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
        const std::string place = origin_.at(mark.line + 1);
        if (++aliases_ > max_yaml_aliases) {
            throw text::usage_error(
                fmt::format("{}: more than the limit of {} aliases; write the values out", place, max_yaml_aliases));
        }
        const auto found = anchors_.find(anchor);
        if (found == anchors_.end()) {
            throw text::usage_error(place + ": this alias is inside the value that it names; write the value out");
        }
        attach(found->second, YAML::NullAnchor);
    }

    void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  const std::string& value) override {
        auto node = make(shape::scalar, mark);
        node->quoted = tag != "?";
        if (tag == "tag:yaml.org,2002:binary") {
            const auto bytes = YAML::DecodeBase64(value);
            node->scalar.assign(bytes.begin(), bytes.end());
        } else {
            node->scalar = node->quoted ? value : text::trim(value);
        }
        attach(node, anchor);
    }

    void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                         YAML::EmitterStyle::value /*style*/) override {
        open(shape::list, mark, anchor);
    }
    void OnSequenceEnd() override { close(); }

    void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                    YAML::EmitterStyle::value /*style*/) override {
        open(shape::map, mark, anchor);
    }
    void OnMapEnd() override { close(); }

private:
    std::shared_ptr<yaml_node> make(shape is, const YAML::Mark& mark) {
        if (++values_ > max_yaml_values) {
            refuse_size(origin_.at(mark.line + 1));
        }
        return std::make_shared<yaml_node>(yaml_node{.is = is, .line = mark.line + 1});
    }

    void open(shape is, const YAML::Mark& mark, YAML::anchor_t anchor) {
        if (open_.size() == max_yaml_depth) {
            refuse_nesting(origin_.at(mark.line + 1));
        }
        open_.emplace_back(make(is, mark), anchor);
    }

    void close() {
        const auto [node, anchor] = open_.back();
        open_.pop_back();
        attach(node, anchor);
    }

    void attach(const std::shared_ptr<const yaml_node>& node, YAML::anchor_t anchor) {
        if (anchor != YAML::NullAnchor) {
            anchors_[anchor] = node;
        }
        if (!open_.empty()) {
            open_.back().first->children.push_back(node);
        } else if (node->is != shape::empty) {
            if (root_) {
                throw text::usage_error(origin_.at(node->line) +
                                        ": a second YAML document starts here; remove the --- above it, or check the "
                                        "indentation");
            }
            root_ = node;
        }
    }

    const yaml_origin& origin_;
    std::shared_ptr<const yaml_node> root_;
    std::vector<std::pair<std::shared_ptr<yaml_node>, YAML::anchor_t>> open_;
    std::map<YAML::anchor_t, std::shared_ptr<const yaml_node>> anchors_;
    std::size_t aliases_ = 0;
    std::size_t values_ = 0;
    int document_start_ = -1;
};

std::string_view take_line(std::string_view& rest) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    return line;
}

/// YAML forbids tabs and no-break spaces in indentation, and the latter after a key. Reading them as they look is
/// safe: if that puts a key in the wrong section, it is unknown there.
std::string indented_with_spaces(std::string_view utf8) {
    constexpr std::size_t tab_stop = 8;
    constexpr std::string_view no_break_space = "\u00a0";
    std::string out;
    while (!utf8.empty()) {
        std::string_view line = take_line(utf8);
        std::size_t column = 0;
        while (line.starts_with(' ') || line.starts_with('\t') || line.starts_with(no_break_space)) {
            column = line.starts_with('\t') ? (column / tab_stop + 1) * tab_stop : column + 1;
            line.remove_prefix(line.starts_with(no_break_space) ? no_break_space.size() : 1);
        }
        out.append(text::trim(line).empty() ? 0 : column, ' ');
        const std::size_t after_key = line.find_first_of(":\"'") + 1;
        if (after_key > 0 && line[after_key - 1] == ':' && line.substr(after_key).starts_with(no_break_space)) {
            out.append(line.substr(0, after_key)).append(" ");
            line.remove_prefix(after_key + no_break_space.size());
        }
        out.append(line).append("\n");
    }
    // Before a final line end, yaml-cpp lets a quote that is never closed swallow the rest of the file.
    out.erase(out.find_last_not_of('\n') + 1);
    return out;
}

/// Inside brackets yaml-cpp reads to the closing one before it reports anything, at some hundred bytes a token. This
/// count is rough, as it includes comments, so it stops only what is far beyond the limits.
void bound_look_ahead(std::string_view utf8, const yaml_origin& origin) {
    constexpr std::size_t far_too_deep = 1000;
    std::size_t depth = 0;
    std::size_t tokens = 0;
    int line = 1;
    for (const char c : utf8) {
        line += c == '\n' ? 1 : 0;
        depth += c == '[' || c == '{' ? 1 : 0;
        depth -= (c == ']' || c == '}') && depth > 0 ? 1 : 0;
        tokens += depth > 0 && std::string_view(",[{:?&*!\"'").find(c) != std::string_view::npos ? 1 : 0;
        if (depth > far_too_deep) {
            refuse_nesting(origin.at(line));
        }
        if (tokens > 2 * max_yaml_values) {
            refuse_size(origin.at(line));
        }
    }
}

/// Text that is neither a comment, a list item nor KEY: VALUE, such as a title.
bool is_stray(std::string_view line) {
    line = text::trim(line.substr(0, line.find('#')));
    return !line.empty() && line.find(": ") == std::string_view::npos && line.find(":\t") == std::string_view::npos &&
           !line.ends_with(':') && line.find_first_of("-[]{}%.\"'") != 0 && !line.ends_with(',') &&
           !line.ends_with(']');
}

[[noreturn]] void refuse_syntax(std::string_view utf8, const yaml_origin& origin, const YAML::Exception& error) {
    const bool mixed = utf8.find("\n\t") != std::string_view::npos && utf8.find("\n ") != std::string_view::npos;
    // The parser trips over the line after a stray one, and over the end of the file for an open bracket.
    std::array<std::pair<int, std::string_view>, 2> last_two{{{1, {}}, {1, {}}}};
    for (int number = 1; number <= error.mark.line + 1 && !utf8.empty(); ++number) {
        const std::string_view line = text::trim(take_line(utf8));
        if (!line.empty() && !line.starts_with('#')) {
            last_two = {last_two[1], {number, line}};
        }
    }
    for (const auto& [number, line] : last_two) {
        if (origin.has_lines && is_stray(line)) {
            throw text::usage_error(
                fmt::format("{}: {} is not KEY: VALUE; put a colon and a space after a key, and # before a comment",
                            origin.at(number), text::in_quotes(line)));
        }
    }
    const std::string_view cure = mixed ? "the file indents with both tabs and spaces, so replace the tabs"
                                        : "line up the keys of a section, close each bracket and quote, and put "
                                          "'quotes' round a value that holds any of : [ { # * &";
    throw text::usage_error(fmt::format("{}: not valid YAML ({}) at or before {}; {}", origin.at(last_two[1].first),
                                        text::printable(error.msg), text::in_quotes(last_two[1].second), cure));
}

bool can_stand_unquoted(std::string_view word) {
    constexpr std::array<std::string_view, 9> not_text{"null", "true", "false", "yes", "no", "on", "off", "y", "n"};
    const std::string lowered = text::lower(word);
    return lowered.find_first_of("abcdefghijklmnopqrstuvwxyz/") == 0 &&
           lowered.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789/._-") == std::string::npos &&
           std::find(not_text.begin(), not_text.end(), lowered) == not_text.end();
}

}  // namespace

yaml_node parse_yaml(std::string_view utf8, const yaml_origin& origin) {
    bound_look_ahead(utf8, origin);
    std::istringstream stream(indented_with_spaces(utf8));
    tree_builder builder(origin);
    try {
        YAML::Parser parser(stream);
        while (parser.HandleNextDocument(builder)) {
        }
    } catch (const YAML::Exception& error) {
        refuse_syntax(utf8, origin, error);
    }
    return builder.root();
}

std::string yaml_string(std::string_view bytes) {
    if (can_stand_unquoted(bytes)) {
        return std::string(bytes);
    }
    if (!text::is_utf8(bytes)) {
        const std::vector<unsigned char> raw(bytes.begin(), bytes.end());
        return "!!binary " + YAML::EncodeBase64(raw.data(), raw.size());
    }
    std::string escaped;
    for (const char c : bytes) {
        escaped.append(c == '"' || c == '\\' ? 1 : 0, '\\').append(1, c);
    }
    return '"' + text::printable(escaped) + '"';  // Its escapes are YAML's too.
}

}  // namespace flowcensus::config
