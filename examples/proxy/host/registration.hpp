// Keeps a proxy listed with a SIP agent for as long as this object lives.
#pragma once

#include <future>

#include "sip.hpp"

class Registration {
  public:
    // Sends REGISTER, and then an UPDATE with the load every `period_s` of real time. An agent that
    // has restarted or forgotten the proxy gets a new REGISTER.
    Registration(const Address &agent, const std::string &user, const Address &contact,
                 double period_s, std::function<double()> load)
        : client_(agent, user, contact), thread_([this, period_s, load] {
              const auto stop = stop_.get_future();
              bool is_listed = false;
              do {
                  is_listed = client_.request(is_listed ? "UPDATE" : "REGISTER",
                                              {{"Load", std::to_string(load())}}) == 200;
              } while (stop.wait_for(std::chrono::duration<double>(period_s)) ==
                       std::future_status::timeout);
              client_.request("REGISTER", {{"Load", "1"}, {"Expires", "0"}});
          }) {}

    ~Registration() {
        stop_.set_value();
        thread_.join();
    }

  private:
    SipClient client_;
    std::promise<void> stop_;
    std::thread thread_;
};
