#include "sip.hpp"

#include <cstring>
#include <memory>
#include <random>

#include <arpa/inet.h>
#include <osipparser2/osip_parser.h>
#include <sys/socket.h>

namespace {

constexpr size_t largest_datagram_bytes = 65536;

using Message = std::unique_ptr<osip_message_t, void (*)(osip_message_t *)>;

Message new_message() {
    [[maybe_unused]] static const bool ready = [] {
        osip_trace_initialize(TRACE_LEVEL0, stderr);
        return parser_init() == 0;
    }();
    osip_message_t *message = nullptr;
    if (osip_message_init(&message) != 0) throw std::bad_alloc();
    return {message, osip_message_free};
}

// Null unless the datagram has every header that a reply must repeat.
Message parse(const std::string &datagram) {
    Message message = new_message();
    if (osip_message_parse(message.get(), datagram.c_str(), datagram.size()) != 0 ||
        osip_list_size(&message->vias) < 1 || !message->from || !message->to || !message->call_id ||
        !message->cseq)
        message.reset();
    return message;
}

std::string text(const char *nullable) { return nullable ? nullable : ""; }

// Calls one of oSIP's functions that print into memory of their own.
template <class Print> std::string printed(Print print) {
    char *characters = nullptr;
    print(&characters);
    const std::string copy = text(characters);
    osip_free(characters);
    return copy;
}

std::string serialise(const Message &message) {
    size_t length;
    return printed([&](char **out) { osip_message_to_str(message.get(), out, &length); });
}

SipRequest read_request(const osip_message_t &message) {
    const auto user = [](const osip_uri_t *uri) { return text(uri ? uri->username : nullptr); };
    SipRequest request;
    request.method = text(message.sip_method);
    request.to = user(message.req_uri);
    request.from = user(message.from->url);
    request.call_id = printed([&](char **out) { osip_call_id_to_str(message.call_id, out); });
    const auto *contact = static_cast<osip_contact_t *>(osip_list_get(&message.contacts, 0));
    if (contact && contact->url)
        request.contact = printed([&](char **out) { osip_uri_to_str(contact->url, out); });
    osip_list_iterator_t position;
    for (void *next = osip_list_get_first(&message.headers, &position); next;
         next = osip_list_get_next(&position)) {
        const auto *header = static_cast<osip_header_t *>(next);
        request.headers[text(header->hname)] = text(header->hvalue);
    }
    return request;
}

std::string write_reply(const osip_message_t &request, int status, const std::string &body,
                        const Address &server) {
    const Message reply = new_message();
    osip_message_set_version(reply.get(), osip_strdup("SIP/2.0"));
    osip_message_set_status_code(reply.get(), status);
    osip_message_set_reason_phrase(reply.get(), osip_strdup(osip_message_get_reason(status)));
    osip_list_clone(&request.vias, &reply->vias, [](void *via, void **copy) {
        return osip_via_clone(static_cast<osip_via_t *>(via),
                              reinterpret_cast<osip_via_t **>(copy));
    });
    osip_from_clone(request.from, &reply->from);
    osip_to_clone(request.to, &reply->to);
    osip_call_id_clone(request.call_id, &reply->call_id);
    osip_cseq_clone(request.cseq, &reply->cseq);
    // One tag for the process, so that a repeated request gets the same reply.
    static const std::string own_tag = random_token();
    char name[] = "tag";
    osip_generic_param_t *tag = nullptr;
    if (reply->to && osip_generic_param_get_byname(&reply->to->gen_params, name, &tag) != 0)
        osip_to_set_tag(reply->to, osip_strdup(own_tag.c_str()));
    if (status == 200 && MSG_IS_INVITE(&request))
        osip_message_set_contact(reply.get(), ("<sip:" + server.text() + ">").c_str());
    if (!body.empty()) {
        osip_message_set_content_type(reply.get(), "text/plain");
        osip_message_set_body(reply.get(), body.data(), body.size());
    }
    return serialise(reply);
}

// Binds or connects a socket, and gives the local address that it then has.
Address attach(int socket, const Address &address, decltype(connect) *call, const char *purpose) {
    sockaddr_in raw{};
    raw.sin_family = AF_INET;
    raw.sin_port = htons(address.port);
    socklen_t length = sizeof raw;
    char host[INET_ADDRSTRLEN];
    if (inet_pton(AF_INET, address.host.c_str(), &raw.sin_addr) != 1)
        throw Failure(400, "SIP needs an IPv4 address in digits, not " + address.host);
    if (call(socket, reinterpret_cast<sockaddr *>(&raw), length) != 0 ||
        getsockname(socket, reinterpret_cast<sockaddr *>(&raw), &length) != 0)
        throw std::system_error(errno, std::generic_category(), purpose + address.text());
    return {inet_ntop(AF_INET, &raw.sin_addr, host, sizeof host), ntohs(raw.sin_port)};
}

int udp_socket() { return socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0); }

} // namespace

std::string random_token() {
    std::random_device source;
    char digits[17];
    std::snprintf(digits, sizeof digits, "%08x%08x", source(), source());
    return digits;
}

std::string SipRequest::header(const std::string &name, const char *fallback) const {
    const auto found = headers.find(name);
    return found == headers.end() ? fallback : found->second;
}

SipServer::SipServer(const Address &address, Handler handler)
    : socket_(udp_socket(), "socket"),
      address_(attach(socket_, address, bind, "cannot listen for SIP on ")),
      handler_(std::move(handler)), thread_([this] { serve(); }) {}

SipServer::~SipServer() {
    stopping_ = true;
    // Wakes recvfrom.
    shutdown(socket_, SHUT_RD);
    thread_.join();
}

void SipServer::serve() {
    std::string buffer(largest_datagram_bytes, '\0');
    while (!stopping_) {
        sockaddr_in sender{};
        socklen_t sender_length = sizeof sender;
        auto *from = reinterpret_cast<sockaddr *>(&sender);
        const ssize_t length =
            recvfrom(socket_, buffer.data(), buffer.size(), 0, from, &sender_length);
        if (length <= 0) continue;
        const Message message = parse(buffer.substr(0, length));
        if (!message || !message->sip_method || MSG_IS_ACK(message)) continue;

        std::string reply;
        try {
            reply = write_reply(*message, 200, handler_(read_request(*message)), address_);
        } catch (const std::exception &error) {
            const auto *failure = dynamic_cast<const Failure *>(&error);
            reply = write_reply(*message, failure ? failure->status : 500, error.what(), address_);
        }
        if (!reply.empty()) sendto(socket_, reply.data(), reply.size(), 0, from, sender_length);
    }
}

SipClient::SipClient(const Address &server, const std::string &user, const Address &contact)
    : socket_(udp_socket(), "socket"), server_(server.text()), user_(user),
      contact_(contact.text()), call_id_(random_token()),
      local_(attach(socket_, server, connect, "cannot send SIP to ")) {
    const timeval patience{1, 0};
    setsockopt(socket_, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
}

int SipClient::request(const std::string &method,
                       const std::map<std::string, std::string> &headers) {
    const std::string sequence = std::to_string(++sequence_);
    const std::string self = "<sip:" + user_ + "@" + server_ + ">";
    std::ostringstream out;
    out << method << " sip:" << server_ << " SIP/2.0\r\n"
        << "Via: SIP/2.0/UDP " << local_.text() << ";branch=z9hG4bK" << random_token() << "\r\n"
        << "From: " << self << ";tag=" << call_id_ << "\r\nTo: " << self << "\r\n"
        << "Call-ID: " << call_id_ << "\r\nCSeq: " << sequence << ' ' << method << "\r\n"
        << "Contact: <sip:" << contact_ << ">\r\nMax-Forwards: 70\r\n";
    for (const auto &[name, value] : headers) out << name << ": " << value << "\r\n";
    const std::string datagram = out.str() + "Content-Length: 0\r\n\r\n";
    send(socket_, datagram.data(), datagram.size(), 0);

    std::string buffer(largest_datagram_bytes, '\0');
    for (ssize_t length; (length = recv(socket_, buffer.data(), buffer.size(), 0)) > 0;) {
        const Message reply = parse(buffer.substr(0, length));
        if (reply && text(reply->cseq->number) == sequence && reply->status_code >= 200)
            return reply->status_code;
    }
    return 0;
}
