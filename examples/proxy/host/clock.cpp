#include "clock.hpp"

#include <cmath>

#include "text.hpp"

using Seconds = std::chrono::duration<double>;

double Clock::read() const {
    return stepped_s_ + speed_ * Seconds(std::chrono::steady_clock::now() - start_).count();
}

double Clock::now() const {
    const std::lock_guard lock(mutex_);
    return read();
}

void Clock::sleep_until(double time_s) {
    std::unique_lock lock(mutex_);
    if (!stopped_ && read() < time_s) {
        std::condition_variable alarm;
        const auto entry = alarms_.emplace(time_s, &alarm);
        const auto is_due = [&] { return stopped_ || read() >= time_s; };
        if (speed_ == 0) alarm.wait(lock, is_due);
        while (!is_due()) alarm.wait_for(lock, Seconds(std::fmin((time_s - read()) / speed_, 60)));
        alarms_.erase(entry);
    }
    if (stopped_) throw Failure(503, "the proxy is stopping");
}

void Clock::step_to(double time_s) {
    const std::lock_guard lock(mutex_);
    if (speed_ != 0 || time_s <= stepped_s_) return;
    stepped_s_ = time_s;
    wake_until(time_s);
}

size_t Clock::sleepers() const {
    const std::lock_guard lock(mutex_);
    return std::distance(alarms_.upper_bound(read()), alarms_.end());
}

void Clock::stop() {
    const std::lock_guard lock(mutex_);
    stopped_ = true;
    wake_until(INFINITY);
}

void Clock::wake_until(double time_s) {
    for (auto due = alarms_.begin(); due != alarms_.end() && due->first <= time_s; ++due)
        due->second->notify_one();
}
