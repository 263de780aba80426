// Reading numbers and lists from flags, headers and URLs, and failing with a status.
#pragma once

#include <charconv>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

// An error with the HTTP or SIP status that reports it.
struct Failure : std::runtime_error {
    Failure(int code, const std::string &why) : std::runtime_error(why), status(code) {}
    int status;
};

template <class T> T number(std::string_view text, std::string_view what, T least, T most) {
    T value{};
    const char *end = text.data() + text.size();
    const auto [stop, error] = std::from_chars(text.data(), end, value);
    if (error == std::errc() && stop == end && value >= least && value <= most) return value;
    std::ostringstream why;
    why << what << " must be a number from " << least << " to " << most;
    throw Failure(400, why.str());
}

inline std::vector<std::string> split(std::string_view text, char separator) {
    std::vector<std::string> parts;
    for (size_t end; (end = text.find(separator)) != text.npos; text.remove_prefix(end + 1))
        parts.emplace_back(text.substr(0, end));
    if (!text.empty()) parts.emplace_back(text);
    return parts;
}

// The parts of `text`, which must be as many as those of `form`, such as "WIDTHxHEIGHT".
inline std::vector<std::string> fields(std::string_view text, char separator,
                                       const std::string &what, const std::string &form) {
    auto parts = split(text, separator);
    if (parts.size() != split(form, separator).size())
        throw Failure(400, what + " must have the form " + form);
    return parts;
}

struct Address {
    std::string host;
    int port = 0;

    static Address parse(std::string_view text, const std::string &what) {
        const auto parts = fields(text, ':', what, "HOST:PORT");
        if (parts[0].empty()) throw Failure(400, what + " needs a host");
        return {parts[0], number(parts[1], "the port of " + what, 0, 65535)};
    }
    std::string text() const { return host + ":" + std::to_string(port); }
};
