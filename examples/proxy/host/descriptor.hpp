// A file descriptor that closes itself.
#pragma once

#include <cerrno>
#include <system_error>

#include <unistd.h>

class Descriptor {
  public:
    // Takes the result of the system call named `call`.
    Descriptor(int opened, const char *call) : number_(opened) {
        if (opened < 0) throw std::system_error(errno, std::generic_category(), call);
    }
    Descriptor(const Descriptor &) = delete;
    ~Descriptor() { close(number_); }
    operator int() const { return number_; }

  private:
    int number_;
};
