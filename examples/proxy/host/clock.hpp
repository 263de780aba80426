// The proxy's clock, in seconds from its start.
//
// It runs at any multiple of real time. At speed 0 it moves only when it is stepped, so that a test
// gives the same result on a slow machine as on a fast one.
#pragma once

#include <chrono>
#include <condition_variable>
#include <map>
#include <mutex>

class Clock {
  public:
    explicit Clock(double speed) : speed_(speed) {}

    double now() const;
    // Throws if the proxy is stopping.
    void sleep_until(double time_s);
    // Does nothing unless the speed is 0. The clock never goes back.
    void step_to(double time_s);
    // The threads that wait for a later time.
    size_t sleepers() const;
    void stop();

  private:
    double read() const;
    void wake_until(double time_s);

    const double speed_;
    const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    mutable std::mutex mutex_;
    double stepped_s_ = 0;
    bool stopped_ = false;
    // Each sleeper has its own alarm, so that a step wakes only those who are due.
    std::multimap<double, std::condition_variable *> alarms_;
};
